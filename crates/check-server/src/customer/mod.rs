//! The bank's customer, who follows an authorization request through the bank's pages.
//!
//! A [`Chooser`] decides what to fill in and press on a page, a [`Tab`] does that, and the [`Walk`] records how it ended.

mod callback;
mod tab;
mod trail;

use std::collections::HashSet;

use mockidp_browser::{Chooser, Input, InputKind, Page, Secrets, Step};
use url::Url;

pub use self::{
    callback::{Callback, WRONG},
    tab::{Chromium, Tab},
    trail::{Stage, Trail},
};
use self::{tab::Arrival, trail::Press};
use crate::{
    settings::Options,
    wire::{NoAnswer, Wire},
};

const MOST_PAGES: usize = 10;

pub struct Customer<'a> {
    options: &'a Options,
    wire: &'a Wire,
    chromium: Option<&'a Chromium>,
    /// The bank has turned down something that was typed, so nothing is typed again.
    was_turned_down: bool,
    /// The names in `--fill`, and the texts of `--click`, that some page has had.
    pub used: HashSet<String>,
}

#[derive(Clone, Copy)]
pub enum Goal<'g> {
    Link,
    /// Press `--cancel` at this stage, after passing this many of the stage's pages that have it.
    Cancel {
        stage: Stage,
        after: usize,
    },
    /// Stop at a page that asks for a password, or has an input with one of these names.
    LoginPage(&'g [String]),
}

pub struct Walk {
    pub ending: Ending,
    pub trail: Trail,
}

pub enum Ending {
    Callback(Callback),
    /// On a page of the bank. The text says why the walk went no further.
    Page(Box<Page>, String),
    /// On the page that [`Goal::LoginPage`] looks for.
    LoginPage,
    /// The bank asked again for what was typed. The text is the whole reason.
    TurnedDown(String),
    NoAnswer(NoAnswer),
}

impl<'a> Customer<'a> {
    pub fn new(options: &'a Options, wire: &'a Wire, chromium: Option<&'a Chromium>) -> Self {
        Self { options, wire, chromium, was_turned_down: false, used: HashSet::new() }
    }

    pub async fn new_tab(&self) -> Result<Tab<'a>, NoAnswer> {
        Tab::new(self.options, self.wire, self.chromium).await
    }

    /// Opens the URL, and goes through the bank's pages until the goal is reached or there is no way on.
    pub async fn walk(&mut self, tab: &mut Tab<'a>, url: Url, goal: Goal<'_>) -> Walk {
        let mut trail = Trail::default();
        let mut arrival = tab.open(url).await;
        let ending = loop {
            let page = match arrival {
                Ok(Arrival::Page(page)) => page,
                Ok(Arrival::Callback(callback)) => break Ending::Callback(callback),
                Err(failure) => break Ending::NoAnswer(failure),
            };
            match self.next_step(&page, goal, &mut trail) {
                Ok(step) => {
                    self.record(&page, &step, &mut trail);
                    arrival = tab.press(&page, &step).await;
                }
                Err(ending) => break *ending,
            }
        };
        if let Ending::Callback(callback) = &ending
            && let Some(code) = callback.get_anywhere("code")
        {
            self.wire.secrets.add(&code);
            self.wire.note_issued();
        }
        Walk { ending, trail }
    }

    fn next_step(&mut self, page: &Page, goal: Goal<'_>, trail: &mut Trail) -> Result<Step, Box<Ending>> {
        let (directions, secrets) = (&self.options.directions, &self.wire.secrets);
        let chooser = Chooser { document: &page.document, directions, used: &trail.clicks, secrets };
        let stay = |why: &str| Box::new(Ending::Page(Box::new(page.clone()), why.to_owned()));
        if let Goal::LoginPage(names) = goal
            && asks_who(page, names)
        {
            return Err(Box::new(Ending::LoginPage));
        }
        // Some banks send their login page with status 401.
        let is_error = page.status.is_client_error() || page.status.is_server_error();
        if is_error && chooser.form_to_fill().is_none() {
            return Err(stay("it is an error page"));
        }
        if trail.presses.len() >= MOST_PAGES {
            return Err(stay(&format!("{MOST_PAGES} pages came before it")));
        }
        let cancel = chooser.cancel();
        let stage = cancel.as_ref().map(|_| Stage::of(&chooser));
        let is_due = |wanted, after| stage == Some(wanted) && trail.pages_with_cancel(wanted) >= after;
        let is_due = trail.has_cancelled || matches!(goal, Goal::Cancel { stage, after } if is_due(stage, after));
        let cancel = cancel.filter(|_| is_due);
        let is_cancelling = cancel.is_some();
        let step = match cancel.unwrap_or_else(|| chooser.onward()) {
            Ok(step) => step,
            Err(lack) => {
                trail.untried_buttons = chooser.buttons(trail.has_cancelled);
                return Err(stay(&lack));
            }
        };
        let is_typing = step.inputs.iter().any(Input::is_typed);
        if trail.has_cancelled && is_typing {
            return Err(stay("it asks the customer to sign in"));
        }
        if is_typing && (self.was_turned_down || trail.has_typed(&step.inputs)) {
            return Err(Box::new(self.turn_down(page, trail)));
        }
        let press = Press::of(page, &step);
        if trail.presses.contains(&press) {
            return Err(stay(&format!("it came back after {} was pressed", secrets.quote(&press.label))));
        }
        trail.stages_with_cancel.extend(stage);
        trail.has_cancelled |= is_cancelling;
        Ok(step)
    }

    fn turn_down(&mut self, page: &Page, trail: &Trail) -> Ending {
        if std::mem::replace(&mut self.was_turned_down, true) {
            return Ending::TurnedDown("the bank turned down a value of --fill earlier, so none is sent again".into());
        }
        let is_new = |block: &&String| trail.presses.iter().all(|press| !press.words.contains(block));
        let new: Vec<_> = page.document.blocks.iter().filter(is_new).cloned().collect();
        let secrets = &self.wire.secrets;
        let saying = if new.is_empty() { String::new() } else { format!(", saying {}", secrets.excerpt_of(&new)) };
        let url = secrets.url(&page.url);
        Ending::TurnedDown(format!(
            "{url} asked again for what was filled in{saying}. It was not sent twice: check --fill"
        ))
    }

    fn record(&mut self, page: &Page, step: &Step, trail: &mut Trail) {
        for fill in &self.options.directions.fills {
            if step.inputs.iter().any(|input| fill.is_for(input)) {
                self.used.insert(fill.name.clone());
            }
        }
        if let Some(words) = &step.named_by {
            self.used.insert(words.clone());
            trail.clicks.push(words.clone());
        }
        trail.forms.push(step.inputs.iter().filter(|input| !input.is_fixed).cloned().collect());
        trail.presses.push(Press::of(page, step));
    }
}

fn asks_who(page: &Page, names: &[String]) -> bool {
    let mut inputs = page.document.forms.iter().flat_map(|form| &form.inputs).filter(|input| !input.is_fixed);
    inputs.any(|input| input.kind == InputKind::Password || names.iter().any(|name| name == input.fill_name()))
}

impl Ending {
    /// Says what came back at the end of the walk.
    pub fn summary(&self, secrets: &Secrets) -> String {
        match self {
            Self::Callback(callback) => callback.summary(secrets),
            Self::Page(page, _) => {
                format!(
                    "{} answered {} {}",
                    secrets.url(&page.url),
                    page.status.as_u16(),
                    secrets.excerpt(&page.body, &page.document)
                )
            }
            Self::LoginPage => "a page that asks who the customer is".into(),
            Self::TurnedDown(_) => "the same form again".into(),
            Self::NoAnswer(_) => String::new(),
        }
    }
}
