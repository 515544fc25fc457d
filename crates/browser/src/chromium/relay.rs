//! Pages that the tab serves itself, so that a request comes from the site that it should come from.

use url::Url;

use crate::Request;

const PATH: &str = "/.mockidp/relay";

/// A page that makes one request, and its address.
pub struct Relay {
    pub url: Url,
    pub html: String,
}

impl Relay {
    /// The request is made by a page of its own origin, so every cookie goes with it.
    pub fn within_site(request: &Request) -> Self {
        Self { url: request.url.join(PATH).unwrap_or_else(|_| bank_url(request)), html: sending(request) }
    }

    pub fn from_bank(request: &Request) -> Self {
        Self { url: bank_url(request), html: sending(request) }
    }

    pub fn bank_with_frame(request: &Request) -> Self {
        let html = format!(
            "<!doctype html><title>Online banking</title><body style='margin:0;font-family:sans-serif'>\
             <p style='margin:0;padding:12px;background:#123;color:#fff'>Online banking (mock)</p>\
             <iframe src=\"{}\" style='border:0;width:100%;height:90vh'></iframe>",
            escaped(request.url.as_str())
        );
        Self { url: bank_url(request).join("/").unwrap_or_else(|_| bank_url(request)), html }
    }
}

/// Returns a page that makes the request as soon as it is shown.
pub fn sending(request: &Request) -> String {
    let (start, target) = ("<!doctype html><meta charset=utf-8><body>", escaped(request.url.as_str()));
    let Some(fields) = &request.form else {
        return format!("{start}<a href=\"{target}\"></a><script>location.replace(document.links[0].href)</script>");
    };
    let input = |(name, value): &(String, String)| {
        format!("<input type=hidden name=\"{}\" value=\"{}\">", escaped(name), escaped(value))
    };
    format!(
        "{start}<form method=post action=\"{target}\">{}</form>\
         <script>HTMLFormElement.prototype.submit.call(document.forms[0])</script>",
        fields.iter().map(input).collect::<String>()
    )
}

/// Each name under `localhost` is a site of its own. The bank takes one that the app does not have.
fn bank_url(request: &Request) -> Url {
    let is_taken = request.url.host_str().is_some_and(|host| host.ends_with("bank.localhost"));
    let host = if is_taken { "online-banking.localhost" } else { "bank.localhost" };
    Url::parse(&format!("http://{host}{PATH}")).expect("the URL is valid")
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('"', "&quot;").replace('<', "&lt;")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Document;

    #[test]
    fn a_posted_value_stays_a_value() {
        let fields = vec![("a\"b".to_owned(), "\"><script>&amp;</script>".to_owned())];
        let url = Url::parse("http://localhost/acs?a=1&copy=2").unwrap();
        let document = Document::parse(&sending(&Request { form: Some(fields.clone()), ..Request::get(url.clone()) }));
        assert_eq!((document.forms[0].action.as_str(), &document.forms[0].fields), (url.as_str(), &fields));
    }
}
