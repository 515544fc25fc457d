//! Both forms of a tab keep the same promises. The policy plays the site, so nothing is contacted.

use std::{env, path::Path, time::Duration};

use mockidp_browser::{
    Asked, Chooser, Chromium, Cookie, Decision, Directions, Fill, Hosts, Initiator, Opening, Page, Policy, Request,
    Response, Rest, SameSite, Secrets, Tab, net, new_tab,
};
use reqwest::{Client, StatusCode, header::COOKIE};

/// Sets a cookie when its form is posted, and shows the fields and cookies of each request.
struct Site(Client);

impl Policy for Site {
    async fn decide(&mut self, asked: &Asked) -> Decision {
        let sent = asked.outgoing(&self.0).build().unwrap();
        let cookies = sent.headers().get(COOKIE).map(net::header_text).unwrap_or_default();
        let fields = asked.request.fields();
        let html =
            format!("<p>{fields:?} [{cookies}]</p><form method=post><input name=user><button>Go</button></form>");
        let mut response = Response::html(StatusCode::OK, &html);
        if !fields.is_empty() {
            response.headers.extend(net::headers([("set-cookie", "id=1; Path=/; HttpOnly; SameSite=Lax")]));
        }
        Decision::Answer(response)
    }

    fn timeout(&self) -> Duration {
        Duration::from_secs(60)
    }

    fn guess_next(&self, _: &Page) -> Option<Request> {
        None
    }
}

async fn first_words_at(tab: &mut dyn Tab<Site>, host: &str) -> String {
    let request = Request::get(format!("http://{host}/").parse().unwrap());
    let Rest::Page(page) = tab.open(request, Initiator::App).await else { panic!("{host} showed no page") };
    page.document.blocks[0].clone()
}

async fn sign_in_and_copy_the_cookie(chromium: Option<&Chromium>) {
    let client = net::client(net::Trust::Anyone).unwrap();
    let mut first = new_tab(chromium, Opening::SameSite, Site(client.clone())).await.unwrap();
    assert_eq!(first_words_at(&mut *first, "app.localhost").await, "[] []");
    let page = first.read().await.unwrap();
    let directions =
        Directions { fills: vec![Fill { name: "user".into(), value: "ada".into() }], ..Default::default() };
    let chooser =
        Chooser { document: &page.document, directions: &directions, used: &[], secrets: &Secrets::default() };
    first.press(&chooser.onward().unwrap()).await;
    assert_eq!(first.read().await.unwrap().document.blocks[0], r#"[("user", "ada")] []"#);

    let cookie = Cookie {
        name: "id".into(),
        value: "1".into(),
        domain: "app.localhost".into(),
        path: "/".into(),
        http_only: true,
        same_site: Some(SameSite::Lax),
        ..Cookie::default()
    };
    assert_eq!(first.cookies().await.unwrap(), std::slice::from_ref(&cookie));

    let mut second = new_tab(chromium, Opening::SameSite, Site(client)).await.unwrap();
    assert_eq!(second.cookies().await.unwrap(), []);
    second.set_cookie(cookie.clone()).await.unwrap();
    assert_eq!(first_words_at(&mut *second, "app.localhost").await, "[] [id=1]");
    assert_eq!(first_words_at(&mut *second, "www.app.localhost").await, "[] []");

    let wide = Cookie { name: "wide".into(), domain: ".app.localhost".into(), ..cookie.clone() };
    second.set_cookie(wide.clone()).await.unwrap();
    assert_eq!(first_words_at(&mut *second, "www.app.localhost").await, "[] [wide=1]");
    assert!(second.cookies().await.unwrap().contains(&wide));
    assert!(second.set_cookie(Cookie { domain: String::new(), ..cookie }).await.is_err());
}

#[tokio::test]
async fn a_plain_tab_fills_in_a_form_and_its_cookie_can_be_copied() {
    sign_in_and_copy_the_cookie(None).await;
}

#[tokio::test]
#[ignore = "needs Chromium, so tests/check/test_chromium_tabs.py runs it"]
async fn a_real_tab_fills_in_a_form_and_its_cookie_can_be_copied() {
    let path = env::var_os("CHROMIUM");
    let chromium = Chromium::find(path.as_deref().map(Path::new), &Hosts::default()).unwrap();
    sign_in_and_copy_the_cookie(Some(&chromium)).await;
    chromium.close().await;
}
