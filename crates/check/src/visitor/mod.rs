//! The visitor, who takes a browser through a sign-in.
//!
//! A [`Visitor`] opens [`Tab`]s, each with cookies of its own. A tab makes a [`Visit`] and returns a [`Transcript`] of
//! what it met. `walk` holds the rules of a visit, which are the same with and without a real browser. Nothing here
//! judges anything: the graders read transcripts.

mod moves;
mod sites;
mod tab;
mod transcript;
mod visit;
mod walk;
mod way_out;
mod ways;

use std::sync::Arc;

use mockidp_browser::Chromium;
pub use mockidp_browser::{Failure, LiveTab, Opening, Page, Picture, Request, fetch};

use self::{moves::Stretch, walk::Walk, ways::Ways};
pub use self::{
    sites::Sites,
    tab::Tab,
    transcript::{Ending, Transcript},
    visit::{Choice, FAULTLESS, SAML_FAULTLESS, Start, Until, Visit},
    way_out::{WayOut, says_sign_out},
};
use crate::{Access, Stopped, settings::Options};

/// What all tabs share. It holds no cookies.
pub struct Visitor {
    ways: Arc<Ways>,
    /// Without it, tabs run no scripts.
    pub chromium: Option<Chromium>,
}

impl Visitor {
    /// `mock_root` is a certificate that is trusted for the mock alone.
    pub fn new(options: &Options, access: &Access, sites: Sites, mock_root: Option<String>) -> Result<Self, Stopped> {
        let ways = Arc::new(Ways::new(options, access, sites, mock_root).map_err(Stopped)?);
        let chromium = options.browser.then(|| Chromium::find(options.browser_path.as_deref(), &ways.sites.hosts));
        Ok(Self { chromium: chromium.transpose().map_err(Stopped)?, ways })
    }

    /// Whether some page has had this text of `--click` or `--then-click`, or this name in `--fill`.
    pub fn has_used(&self, text: &str) -> bool {
        self.ways.used.lock().iter().any(|(used, _)| used == text)
    }

    /// Whether only forms after the provider have had this name in `--fill`.
    pub fn is_asked_only_after_answer(&self, name: &str) -> bool {
        let used = self.ways.used.lock();
        let stretches: Vec<_> = used.iter().filter(|(used, _)| used == name).map(|(_, stretch)| *stretch).collect();
        stretches == [Stretch::AfterProvider]
    }

    /// Opens a tab with no storage, and no cookies but those of `--header`.
    pub async fn new_tab(&self, opening: Opening) -> Result<Tab<'_>, Stopped> {
        let walk = Walk::new(self.ways.clone());
        let mut tab = mockidp_browser::new_tab(self.chromium.as_ref(), opening, walk).await.map_err(Stopped)?;
        // A real browser writes the `Cookie` header itself.
        if self.chromium.is_some() {
            for cookie in self.ways.cookies_of_header() {
                tab.set_cookie(cookie).await.map_err(|cause| Stopped(format!("--header Cookie: {cause}")))?;
            }
        }
        Ok(Tab(tab))
    }
}
