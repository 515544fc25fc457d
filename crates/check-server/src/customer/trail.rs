//! The record of what a customer did on the way through the bank's pages.

use mockidp_browser::{Chooser, Input, InputKind, Page, Secrets, Step};
use mockidp_text as text;

const MOST_BOXES_NAMED: usize = 6;

/// What was done on the way.
#[derive(Clone, Default)]
pub struct Trail {
    /// For each page on which something was pressed, the inputs that a person could change, as they were sent.
    pub forms: Vec<Vec<Input>>,
    /// The stage of each page that had a control of `--cancel`.
    pub(super) stages_with_cancel: Vec<Stage>,
    pub has_cancelled: bool,
    /// The buttons of the last page, if the walk ended because the flags did not say how to go on from there.
    pub(super) untried_buttons: Vec<String>,
    pub(super) presses: Vec<Press>,
    pub(super) clicks: Vec<String>,
}

/// A page, and the label that was pressed on it.
#[derive(Clone, PartialEq)]
pub(super) struct Press {
    pub(super) words: Vec<String>,
    /// The steps of a sign-in may differ in nothing but their fields.
    fields: Vec<String>,
    offered: Vec<String>,
    pub(super) label: String,
}

/// The part of a link to which a page belongs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    /// The customer types something, as in every sign-in.
    SignIn,
    /// The customer only chooses. A bank may remember the choice, and leave the page out from then on.
    Consent,
}

impl Stage {
    pub(super) fn of(chooser: &Chooser<'_>) -> Self {
        let form = chooser.form_to_fill().map(|index| &chooser.document.forms[index]);
        if form.is_some_and(|form| form.inputs.iter().any(Input::is_typed)) { Self::SignIn } else { Self::Consent }
    }
}

impl Press {
    pub(super) fn of(page: &Page, step: &Step) -> Self {
        let (document, fields) = (&page.document, step.inputs.iter().filter(|input| !input.is_fixed));
        Self {
            words: document.blocks.clone(),
            fields: fields.map(|input| input.fill_name().to_owned()).collect(),
            offered: document.controls.iter().map(|control| control.label.clone()).collect(),
            label: document.controls[step.control].label.clone(),
        }
    }
}

impl Trail {
    /// Whether a button was left that might have carried this walk on. Ignores buttons that a successful sign-in also
    /// left alone, such as a search box's.
    pub fn has_untried_way_on(&self, whole_sign_in: &Self) -> bool {
        let presses = &whole_sign_in.presses;
        let was_pressed = |label: &String| presses.iter().any(|press| press.label == *label);
        let was_offered = |label: &String| presses.iter().any(|press| press.offered.contains(label));
        self.untried_buttons.iter().any(|label| was_pressed(label) || !was_offered(label))
    }

    pub fn pages_with_cancel(&self, stage: Stage) -> usize {
        self.stages_with_cancel.iter().filter(|each| **each == stage).count()
    }

    /// Returns the boxes that were left unticked, and the radio buttons of each group with no choice. Forms that take a
    /// password are left out, since their box is "Remember me".
    pub fn unchosen(&self) -> Vec<&Input> {
        let mut unchosen = Vec::new();
        for form in self.forms.iter().filter(|form| form.iter().all(|input| input.kind != InputKind::Password)) {
            unchosen.extend(form.iter().filter(|input| match input.kind {
                InputKind::Checkbox => !input.is_ticked,
                InputKind::Radio => !form.iter().any(|other| other.name == input.name && other.is_ticked),
                _ => false,
            }));
        }
        unchosen
    }

    /// Returns a sentence with the flag that would tick each box of [`Self::unchosen`], if there is any.
    pub fn hint_at_unchosen(&self, secrets: &Secrets) -> Option<String> {
        let flag = |input: &&Input| {
            let namesakes = self.forms.iter().flatten().filter(|other| other.fill_name() == input.fill_name());
            let is_alone = input.kind == InputKind::Checkbox && namesakes.count() == 1;
            let value = if is_alone { "yes".to_owned() } else { secrets.hide(&input.value) };
            format!("--fill {}", shell_word(&format!("{}={value}", secrets.hide(input.fill_name()))))
        };
        let unchosen = self.unchosen();
        let flags: Vec<_> = unchosen.iter().take(MOST_BOXES_NAMED).map(flag).collect();
        let (boxes, flags) = (if unchosen.len() == 1 { "a box" } else { "boxes" }, flags.join(" "));
        (!unchosen.is_empty()).then(|| format!("The check left {boxes} unticked. Tick what a customer would: {flags}"))
    }

    pub fn has_typed_anything(&self) -> bool {
        self.forms.iter().flatten().any(Input::is_typed)
    }

    /// Returns the names of the inputs on the first page that had any.
    pub fn first_questions(&self) -> Vec<String> {
        let first = self.forms.iter().find(|inputs| !inputs.is_empty());
        first.into_iter().flatten().map(|input| input.fill_name().to_owned()).collect()
    }

    /// Whether an earlier page asked for this password, or for all that these inputs ask.
    pub(super) fn has_typed(&self, inputs: &[Input]) -> bool {
        let was_typed =
            |input: &Input| self.forms.iter().flatten().any(|earlier| earlier.fill_name() == input.fill_name());
        let typed = || inputs.iter().filter(|input| input.is_typed());
        typed().all(was_typed) || typed().any(|input| input.kind == InputKind::Password && was_typed(input))
    }
}

/// Writes a page's text so that a shell takes it as one word, and runs none of it.
fn shell_word(word: &str) -> String {
    let word = text::printable(&text::shortened(word, 100));
    if word.chars().all(|c| c.is_ascii_alphanumeric() || "_-.:/=".contains(c)) {
        return word;
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}
