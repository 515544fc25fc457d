//! What a grader can do with a tab, whichever form the tab has.

use std::time::Duration;

use futures_util::future::BoxFuture;
use serde::{Deserialize, Serialize};
use url::Url;

use crate::{Document, Failure, Initiator, Input, Notes, Page, Request};

/// A tab gives up after a request and 20 redirects in a row, as browsers do.
pub const MOST_PAGES_IN_A_ROW: usize = 21;

/// A tab with cookies of its own, which asks the policy `P` about each request.
pub trait Tab<P>: Send {
    /// Makes the request, and follows where it leads until the tab comes to rest.
    fn open(&mut self, request: Request, initiator: Initiator) -> BoxFuture<'_, Rest>;

    /// Fills in a form and presses a control of the page that the tab returned last, and follows where that leads.
    fn press<'a>(&'a mut self, step: &'a Step) -> BoxFuture<'a, Rest>;

    /// Returns the page as it stands now, unless the tab shows none.
    fn read(&mut self) -> BoxFuture<'_, Option<Page>>;

    /// Returns every cookie that the tab holds.
    fn cookies(&mut self) -> BoxFuture<'_, Result<Vec<Cookie>, String>>;

    /// Stores a cookie as if its host had set it.
    fn set_cookie(&mut self, cookie: Cookie) -> BoxFuture<'_, Result<(), String>>;

    /// Returns what the tab has noticed since it was opened.
    fn notes(&self) -> &Notes;

    /// Returns the policy, with whatever it has recorded.
    fn policy(&mut self) -> &mut P;

    /// Returns what more the tab can do if it runs scripts.
    fn live(&mut self) -> Option<&mut dyn LiveTab> {
        None
    }
}

/// A tab of a real browser.
pub trait LiveTab: Send {
    /// Says why the tab has stopped working, if it has. What it reported last then proves nothing.
    fn breakdown(&self) -> Option<&'static str>;

    /// Lets the page work for this long, and returns where the tab then rests.
    fn wait(&mut self, span: Duration) -> BoxFuture<'_, Rest>;

    /// Has a single-page app show one of its routes without a new load.
    fn route_to<'a>(&'a mut self, url: &'a Url) -> BoxFuture<'a, Rest>;

    /// Takes a picture of the page.
    fn picture(&mut self) -> BoxFuture<'_, Option<Picture>>;

    /// Runs the page's clock ahead, and returns the addresses that were [noted](crate::Noted::Address) meanwhile. The
    /// clock then stands still.
    fn let_time_pass(&mut self, span: Duration) -> BoxFuture<'_, Option<Vec<Url>>>;

    /// Clicks on nothing in particular, and returns the addresses that were then [noted](crate::Noted::Address).
    fn click_on_page(&mut self) -> BoxFuture<'_, Option<Vec<Url>>>;

    /// Begins to keep each request, page, script and answer to a script.
    fn keep_texts(&mut self) -> BoxFuture<'_, ()>;

    /// Returns the kept texts, the storage and the cookies, each after the words for its place.
    fn take_texts(&mut self) -> BoxFuture<'_, Vec<(String, String)>>;
}

/// Where a tab comes to rest.
#[derive(Clone)]
pub enum Rest {
    /// The tab shows this page.
    Page(Box<Page>),
    /// The tab has no page to show: the policy stopped it, the browser broke down, or only a script could have given
    /// the press an effect.
    Stopped,
    /// The redirects did not end. The latest led to this URL.
    Looped(Url),
    /// The request to this URL got no page.
    Failed(Url, Failure),
}

/// A press on a control, after its form has been filled in.
pub struct Step {
    /// An index into the page's controls.
    pub control: usize,
    /// The inputs of the control's form, with their new values. A link has none.
    pub inputs: Vec<Input>,
    /// The text of the flag that named the control.
    pub named_by: Option<String>,
}

/// A picture of a page. [`Chromium::screenshot`](crate::Chromium::screenshot) turns either kind into an image.
#[derive(Clone)]
pub enum Picture {
    /// A `data:` URL.
    Screenshot(String),
    /// The page with its styles and images, as MHTML. It is drawn only if the report needs it.
    Archive(String),
}

/// A stored cookie, without its expiry. The fields have the names that the DevTools protocol gives them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Cookie {
    /// The text before the equals sign.
    pub name: String,
    /// The text after the equals sign, exactly as it came.
    pub value: String,
    /// The host that gets the cookie. With a leading dot, the hosts below it get the cookie too.
    pub domain: String,
    /// The attribute `Path`.
    pub path: String,
    /// The attribute `Secure`.
    pub secure: bool,
    /// The attribute `HttpOnly`.
    pub http_only: bool,
    /// The attribute `SameSite`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub same_site: Option<SameSite>,
    /// Chromium's name for the site under which a `Partitioned` cookie is kept.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub partition_key: Option<serde_json::Value>,
}

/// Which requests from another site carry a cookie.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub enum SameSite {
    /// No such request carries the cookie.
    Strict,
    /// Only a GET for a whole page carries the cookie.
    Lax,
    /// Every request carries the cookie.
    None,
}

impl Cookie {
    /// Returns a partitioned cookie as one that a whole tab at this URL has. Any other cookie stays as it is.
    #[must_use]
    pub fn moved_to_partition_of(self, url: &Url) -> Self {
        Self { partition_key: self.partition_key.map(|_| partition_of(url)), ..self }
    }
}

/// Returns Chromium's name for the partition of a tab at this URL.
fn partition_of(url: &Url) -> serde_json::Value {
    let site = format!("{}://{}", url.scheme(), url.host_str().unwrap_or_default());
    serde_json::json!({ "topLevelSite": site, "hasCrossSiteAncestor": false })
}

impl Step {
    /// Returns the step that presses a control and leaves its form as it is.
    pub fn pressing(document: &Document, control: usize) -> Self {
        let form = document.controls[control].form().map(|form| &document.forms[form]);
        Self { control, inputs: form.map(|form| form.inputs.clone()).unwrap_or_default(), named_by: None }
    }
}
