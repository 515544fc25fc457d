//! Decides what the customer does on a page of the app: fill in a form and press something, wait, or nothing.

use std::time::Duration;

use mockidp_browser::{Chooser, Directions, Fill, Input, Page, Request, Secrets, Step};
use mockidp_text::shortened;
use url::Url;

/// A visit with more presses than this goes round in a circle.
const MOST_PRESSES: usize = 20;
/// After this many presses, a real browser no longer presses a page's only button unasked.
const MOST_UNNAMED_PRESSES: usize = 3;
/// A page that refreshes at once is asked no more often than this.
const SHORTEST_WAIT: Duration = Duration::from_millis(250);

/// The part of a sign-in that a page belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stretch {
    /// The pages from `--first-url` on. A lone button there may well sign the member out, so it must be named.
    First,
    BeforeProvider,
    /// The pages after the provider and on the way to the probe. Nothing unnamed is pressed there.
    AfterProvider,
}

pub enum Move {
    Press(Step),
    /// Lets this time pass, and then makes the request.
    Wait(Duration, Request),
}

/// What the flags say for one visit, and what has been done in that visit.
#[derive(Default)]
pub struct Moves {
    /// The values of `--fill`, and the texts of `--click` that are still to be pressed.
    directions: Directions,
    then_clicks: Vec<String>,
    secrets: Secrets,
    runs_scripts: bool,
    /// See [`super::Visit::known_buttons`].
    pub known_buttons: Option<Vec<String>>,
    presses: Vec<Press>,
    waited: Duration,
}

/// Enough of a press to know its page when that comes back.
#[derive(PartialEq)]
enum Press {
    /// A form that was filled in, by the names of its fields. It may come back at another address, below an error.
    Form(Vec<String>),
    /// Any other control, by its page's address, its label, and the words that tell the steps of a wizard apart.
    Control(Url, String, String),
}

impl Moves {
    pub fn new(
        fills: Vec<Fill>,
        clicks: &[String],
        then_clicks: &[String],
        secrets: &Secrets,
        runs_scripts: bool,
    ) -> Self {
        let directions = Directions { fills, clicks: clicks.to_vec(), cancels: Vec::new() };
        Self {
            directions,
            then_clicks: then_clicks.to_vec(),
            secrets: secrets.clone(),
            runs_scripts,
            ..Self::default()
        }
    }

    /// Returns the texts of the flags that may name a control in this stretch.
    pub fn sought(&self, stretch: Stretch) -> Vec<String> {
        match stretch {
            Stretch::First => [&self.directions.clicks[..], &self.then_clicks].concat(),
            Stretch::BeforeProvider => self.directions.clicks.clone(),
            Stretch::AfterProvider => self.then_clicks.clone(),
        }
    }

    /// Whether a value of `--fill` has been sent in this visit.
    pub fn has_filled(&self) -> bool {
        self.presses.iter().any(|press| matches!(press, Press::Form(_)))
    }

    /// Whether a flag names something on the page that has not been pressed there.
    pub fn has_named_step(&self, page: &Page, stretch: Stretch) -> bool {
        matches!(self.named_step(page, stretch), Ok(Some(_)))
    }

    /// Returns what to press on the page. The error says why the flags do not get past a page that they speak of.
    pub fn step(&self, page: &Page, stretch: Stretch) -> Result<Option<Step>, String> {
        if self.presses.len() >= MOST_PRESSES {
            return Err(format!("the pages did not end after {MOST_PRESSES} presses"));
        }
        let step = self.named_step(page, stretch)?;
        Ok(step.or_else(|| self.only_button(page).filter(|_| stretch == Stretch::BeforeProvider)))
    }

    /// Records a press, and returns the names in `--fill` and the text of the flag that it has used.
    pub fn note_press(&mut self, page: &Page, step: &Step) -> Vec<String> {
        self.presses.push(self.press_of(page, step));
        let Directions { fills, clicks, .. } = &mut self.directions;
        if let Some(index) = clicks.iter().position(|words| Some(words) == step.named_by.as_ref()) {
            clicks.remove(index);
        }
        let control = &page.document.controls[step.control];
        let used =
            fills.iter().filter(|fill| fill.picks(control) || step.inputs.iter().any(|input| fill.is_for(input)));
        used.map(|fill| fill.name.clone()).chain(step.named_by.clone()).collect()
    }

    /// Returns the wait for the page's refresh. The error says that the page has used up `timeout`.
    pub fn wait(&mut self, page: &Page, timeout: Duration) -> Result<Option<Move>, String> {
        // A long delay is how a page signs an idle user out.
        let Some((delay, request)) = page.refresh().filter(|(delay, _)| *delay <= timeout) else { return Ok(None) };
        let delay = delay.max(SHORTEST_WAIT);
        self.waited += delay;
        if self.waited > timeout {
            return Err(format!("{} was still refreshing after {} s", path_of(page), timeout.as_secs_f64()));
        }
        Ok(Some(Move::Wait(delay, request)))
    }

    fn named_step(&self, page: &Page, stretch: Stretch) -> Result<Option<Step>, String> {
        let (document, directions) = (&page.document, &self.directions);
        let chooser = Chooser { document, directions, used: &[], secrets: &self.secrets };
        let mut has_come_back = false;
        for (control, named_by) in chooser.candidates(&self.sought(stretch), stretch != Stretch::AfterProvider) {
            let step = chooser.filled_in(control, named_by).map_err(|lack| format!("at {}, {lack}", path_of(page)))?;
            let press = self.press_of(page, &step);
            if !self.presses.contains(&press) {
                return Ok(Some(step));
            }
            has_come_back |= matches!(press, Press::Form(_));
        }
        if has_come_back {
            return Err(format!(
                "the form at {} came back after it was sent, saying {}",
                path_of(page),
                page.excerpt()
            ));
        }
        Ok(None)
    }

    /// A page that comes back after its only button was pressed is not pressed again.
    fn only_button(&self, page: &Page) -> Option<Step> {
        let control = page.document.only_button?;
        let may_sign_out = self.has_filled() && page.document.controls[control].declines();
        let may_press = !page.status.is_server_error()
            && !may_sign_out
            && self.known_buttons.as_ref().is_none_or(|known| known.contains(&page.document.controls[control].label))
            && !self.presses.iter().any(|press| matches!(press, Press::Control(url, ..) if *url == page.url))
            && (!self.runs_scripts || self.presses.len() < MOST_UNNAMED_PRESSES);
        may_press.then(|| Step::pressing(&page.document, control))
    }

    fn press_of(&self, page: &Page, step: &Step) -> Press {
        let is_filled = |input: &Input| self.directions.fills.iter().any(|fill| fill.is_for(input));
        if step.inputs.iter().any(is_filled) {
            let fields = step.inputs.iter().filter(|input| !input.is_fixed);
            return Press::Form(fields.map(|input| input.fill_name().to_owned()).collect());
        }
        let document = &page.document;
        Press::Control(page.url.clone(), document.controls[step.control].label.clone(), document.text.clone())
    }
}

fn path_of(page: &Page) -> String {
    shortened(page.url.path(), 200)
}

#[cfg(test)]
mod tests {
    use super::{Stretch::*, *};

    /// Returns what is pressed on each of the pages in turn.
    fn walk(stretch: Stretch, pages: &[&str]) -> Vec<String> {
        let fills = Fill::read_all(&["user=ada".into(), "password=s3cret".into(), "bank=acme".into()]).unwrap();
        let mut moves = Moves::new(fills, &["Verify".into()], &["Accept".into()], &Secrets::default(), false);
        let press = |html: &&str| {
            let page = Page::sample("/", 200, html);
            match moves.step(&page, stretch) {
                Ok(Some(step)) => {
                    moves.note_press(&page, &step);
                    page.document.controls[step.control].label.clone()
                }
                Ok(None) => "nothing".into(),
                Err(_) => "stuck".into(),
            }
        };
        pages.iter().map(press).collect()
    }

    #[test]
    fn only_what_the_flags_allow_in_that_stretch_is_pressed() {
        let login = "<a href=/h>Verify your address</a><form><input name=user><input type=password name=password>\
                     <button>Cancel</button><button>Log in</button></form>";
        let sign_out = "<form><button>Sign out</button></form>";
        let terms = "<a href=/no>Do not accept</a><a href=/yes>Accept all</a>";
        let picker = "<form><button name=bank value=x>Other</button><button name=bank value=acme>Acme</button></form>";
        let table: [(Stretch, &[&str], &[&str]); 11] = [
            (BeforeProvider, &[login, "<a href=/v>Verify</a>"], &["Log in", "Verify"]),
            (BeforeProvider, &[login, sign_out], &["Log in", "nothing"]),
            (BeforeProvider, &[picker, terms], &["Acme", "nothing"]),
            (BeforeProvider, &["<form><select name=bank><option>x</select><button>Go</button></form>"], &["stuck"]),
            (BeforeProvider, &["<form><button name=bank value=x>Other</button><button>Go</button>"], &["nothing"]),
            (BeforeProvider, &["<form><input name=user><input name=pin><button>Go</button></form>"], &["nothing"]),
            (First, &["<form><button>Go</button></form>", login, terms], &["nothing", "Log in", "Accept all"]),
            (AfterProvider, &[login, picker, "<form><button>Go</button></form>"], &["nothing", "Acme", "nothing"]),
            (AfterProvider, &[terms, terms], &["Accept all", "nothing"]),
            (AfterProvider, &["1 <a href=/>Accept</a>", "2 <a href=/>Accept</a>"], &["Accept"; 2]),
            (AfterProvider, &["<form><input name=user><button>Accept</button>"; 2], &["Accept", "stuck"]),
        ];
        for (stretch, pages, expected) in table {
            assert_eq!(walk(stretch, pages), expected, "{stretch:?} {pages:?}");
        }
    }

    #[test]
    fn a_page_that_refreshes_gets_the_timeout_in_all() {
        let (mut moves, timeout) = (Moves::default(), Duration::from_secs(5));
        let page = |content| Page::sample("/", 200, &format!("<meta http-equiv=refresh content='{content}'>"));
        assert!(matches!(moves.wait(&page("900; url=/logout"), timeout), Ok(None)));
        assert!(matches!(moves.wait(&page("3"), timeout), Ok(Some(Move::Wait(..)))));
        assert!(moves.wait(&page("3"), timeout).is_err());
    }
}
