//! Decides what to do on a page of a sign-in. The choice is the same in every kind of tab.

use crate::{
    Action, Control, Document, Fill, Form, Input, InputKind, Secrets, Step,
    fill::{filled, lacking},
    html::{Likeness, says_no},
};

const MOST_LISTED: usize = 8;

/// How to get through a site's pages.
#[derive(Default)]
pub struct Directions {
    /// The values of `--fill`.
    pub fills: Vec<Fill>,
    /// The texts of `--click`.
    pub clicks: Vec<String>,
    /// The texts of `--cancel`.
    pub cancels: Vec<String>,
}

/// One page, and what is known when it is met.
pub struct Chooser<'a> {
    /// The page.
    pub document: &'a Document,
    /// What the flags say.
    pub directions: &'a Directions,
    /// The texts of `--click` that this sign-in has used.
    pub used: &'a [String],
    /// What must stay out of the errors.
    pub secrets: &'a Secrets,
}

impl Chooser<'_> {
    /// Returns the step that carries the sign-in on. The error says what the flags lack.
    pub fn onward(&self) -> Result<Step, String> {
        let clicks = &self.directions.clicks;
        let unused: Vec<_> = clicks.iter().filter(|words| !self.used.contains(words)).cloned().collect();
        let form = self.form_to_fill();
        let is_in_form = |control: &Control| form.is_some() && control.form() == form;
        let is_onward = |control: &Control| !self.declines(control);
        let named = self
            .named(clicks, Likeness::Same, is_in_form)
            .or_else(|| self.named(clicks, Likeness::Within, |control| is_in_form(control) && is_onward(control)))
            .or_else(|| self.named(&unused, Likeness::Same, |_| true));
        // Enter presses the first button of a form.
        let by_enter = || self.document.controls.iter().position(|control| is_in_form(control) && is_onward(control));
        let (control, named_by) = named
            .or_else(|| Some((by_enter()?, None)))
            .or_else(|| self.named(clicks, Likeness::Same, |_| true))
            .or_else(|| self.named(clicks, Likeness::Within, is_onward))
            .or_else(|| Some((self.only_way_on()?, None)))
            .ok_or_else(|| self.what_is_offered())?;
        self.step(control, named_by)
    }

    /// Returns the step that presses a control of `--cancel`, if the page has one. Its form is filled in all the same,
    /// since a bank may check the password before it looks at the button.
    pub fn cancel(&self) -> Option<Result<Step, String>> {
        let named = |likeness| self.named(&self.directions.cancels, likeness, |_| true);
        let (control, named_by) = named(Likeness::Same).or_else(|| named(Likeness::Within))?;
        Some(self.step(control, named_by))
    }

    /// Returns each control that the flags speak of, the surest first, with the text that names it.
    ///
    /// A control in the form of `--fill` comes first, then one with the very words of a text, and last one whose label
    /// only holds them. Before those last comes a button that `--fill` picks or, with `fill_suffices`, one whose form it
    /// completes.
    pub fn candidates(&self, texts: &[String], fill_suffices: bool) -> Vec<(usize, Option<String>)> {
        let form =
            self.form_to_fill().filter(|form| self.document.forms[*form].inputs.iter().any(|it| self.is_given(it)));
        let is_in_form = |control: &Control| form.is_some() && control.form() == form;
        let works = |control: &Control| !matches!(control.action, Action::Script);
        // A button may be disabled just until its form is filled in.
        let is_ready = |control: &Control| works(control) && !control.is_disabled;
        let each = |likeness, is_wanted: &dyn Fn(&Control) -> bool| -> Vec<_> {
            texts.iter().filter_map(|words| self.named(std::slice::from_ref(words), likeness, is_wanted)).collect()
        };
        let mut found = each(Likeness::Same, &is_in_form);
        found.extend(each(Likeness::Within, &|control| is_in_form(control) && !self.declines(control)));
        found.extend(each(Likeness::Same, &is_ready));
        found.extend(self.button_of_fill(form.filter(|_| fill_suffices)).map(|control| (control, None)));
        found.extend(each(Likeness::Within, &|control| is_ready(control) && !self.declines(control)));
        if found.is_empty() {
            // A text such as `Not now` declines by itself, so the label that holds it does too.
            let declining = texts.iter().filter(|words| says_no(words)).cloned().collect::<Vec<_>>();
            found.extend(self.named(&declining, Likeness::Within, is_ready));
        }
        found
    }

    /// Returns the step that presses a control after `--fill` is applied to its form, whatever the form still lacks.
    pub fn filled_in(&self, control: usize, named_by: Option<String>) -> Result<Step, String> {
        let inputs = match self.document.controls[control].form() {
            Some(form) => filled(&self.document.forms[form], &self.directions.fills)?,
            None => Vec::new(),
        };
        Ok(Step { control, inputs, named_by })
    }

    /// Returns the button whose own name and value `--fill` gives, or else the first of a form that `--fill` completes.
    fn button_of_fill(&self, form: Option<usize>) -> Option<usize> {
        let (controls, fills) = (&self.document.controls, &self.directions.fills);
        let picked = controls.iter().position(|control| fills.iter().any(|fill| fill.picks(control)));
        picked.or_else(|| {
            let inputs = filled(&self.document.forms[form?], fills).unwrap_or_default();
            let by_enter = controls.iter().position(|control| control.form() == form && !self.declines(control));
            by_enter.filter(|_| lacking(&inputs, fills).is_empty())
        })
    }

    /// Returns the form that `--fill` has most to say about, or else one that asks for a password.
    pub fn form_to_fill(&self) -> Option<usize> {
        let score = |form: &Form| {
            let given = form.inputs.iter().filter(|input| self.is_given(input)).count();
            (given, form.inputs.iter().any(|input| input.is_typed() && input.kind == InputKind::Password))
        };
        // Of equal forms, the first counts.
        let best = self.document.forms.iter().map(score).enumerate().rev().max_by_key(|(_, score)| *score);
        best.filter(|(_, score)| *score > (0, false)).map(|(index, _)| index)
    }

    /// Returns the labels of the buttons that could lead on. After a cancellation, so could a button that declines.
    pub fn buttons(&self, has_cancelled: bool) -> Vec<String> {
        let buttons = self.document.controls.iter().filter(|control| control.form().is_some());
        let leading_on = buttons.filter(|control| has_cancelled || !self.declines(control));
        leading_on.map(|control| control.label.clone()).collect()
    }

    pub(crate) fn is_given(&self, input: &Input) -> bool {
        self.directions.fills.iter().any(|fill| fill.is_for(input))
    }

    fn step(&self, control: usize, named_by: Option<String>) -> Result<Step, String> {
        let fills = &self.directions.fills;
        let Step { inputs, named_by, .. } = self.filled_in(control, named_by)?;
        let mut missing = lacking(&inputs, fills);
        let typed = || inputs.iter().filter(|input| input.is_typed());
        if named_by.is_none() && typed().all(|input| input.value.is_empty() && !self.is_given(input)) {
            missing.extend(typed().map(Input::fill_name).filter(|name| !lacking(&inputs, fills).contains(name)));
        }
        if !missing.is_empty() {
            return Err(format!("it needs --fill NAME=VALUE for {}", listed(missing, mockidp_text::quoted)));
        }
        Ok(Step { control, inputs, named_by })
    }

    /// Finds the first of `texts` that names a control. Case does not matter.
    fn named(
        &self,
        texts: &[String],
        likeness: Likeness,
        is_wanted: impl Fn(&Control) -> bool,
    ) -> Option<(usize, Option<String>)> {
        texts.iter().find_map(|words| {
            let matches = |control: &Control| control.is_like(words, likeness) && is_wanted(control);
            Some((self.document.controls.iter().position(matches)?, Some(words.clone())))
        })
    }

    /// Returns the one button of the page that does not decline.
    fn only_way_on(&self) -> Option<usize> {
        let controls = self.document.controls.iter().enumerate();
        let mut buttons = controls.filter(|(_, control)| control.form().is_some() && !self.declines(control));
        let (first, _) = buttons.next()?;
        buttons.next().is_none().then_some(first)
    }

    pub(crate) fn declines(&self, control: &Control) -> bool {
        control.declines() || self.directions.cancels.iter().any(|words| control.is_called(words))
    }

    fn what_is_offered(&self) -> String {
        let mut controls: Vec<_> = self.document.controls.iter().filter(|each| !each.label.is_empty()).collect();
        controls.sort_by_key(|control| control.form().is_none());
        if controls.is_empty() {
            return "it has nothing to press".into();
        }
        let labels = controls.iter().map(|control| control.label.as_str()).collect();
        format!("--click names none of {}", listed(labels, |label| self.secrets.quote(label)))
    }
}

fn listed(names: Vec<&str>, quote: impl Fn(&str) -> String) -> String {
    let shown: Vec<_> = names.iter().take(MOST_LISTED).map(|name| quote(name)).collect();
    shown.join(", ") + if names.len() > MOST_LISTED { " and more" } else { "" }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the label that is pressed and what is sent with it, or else what the flags lack.
    fn choose(page: &str, fills: &[(&str, &str)], clicks: &[&str]) -> String {
        let directions = Directions {
            fills: fills.iter().map(|(name, value)| Fill { name: (*name).into(), value: (*value).into() }).collect(),
            clicks: clicks.iter().map(|words| (*words).into()).collect(),
            cancels: Vec::new(),
        };
        let document = Document::parse(page);
        let chooser = Chooser { document: &document, directions: &directions, used: &[], secrets: &Secrets::default() };
        let step = match chooser.onward() {
            Ok(step) => step,
            Err(lack) => return lack,
        };
        let form = Form { inputs: step.inputs, ..Form::default() }.completed();
        let fields: Vec<_> = form.fields.iter().map(|(name, value)| format!("{name}={value}")).collect();
        format!("{}: {}", document.controls[step.control].label, fields.join("&"))
    }

    const LOGIN: &str = "<a href=/help>Help to sign in</a><form><input name=q><button>Search</button></form>\
        <form><input name=user><input type=password id=pw name=p><button>Cancel</button><button>Go</button></form>";

    #[test]
    fn the_form_that_fill_names_is_sent_by_its_first_button_that_does_not_decline() {
        assert_eq!(choose(LOGIN, &[("user", "a"), ("pw", "b")], &["Sign in", "Allow"]), "Go: user=a&p=b");
    }

    #[test]
    fn a_password_is_never_sent_empty_or_without_its_login_name() {
        assert_eq!(choose(LOGIN, &[("user", "a")], &["Go"]), "it needs --fill NAME=VALUE for \"p\"");
        assert_eq!(choose(LOGIN, &[("p", "b")], &["Go"]), "it needs --fill NAME=VALUE for \"user\"");
        let code = "<form><input name=smsCode><input name=promo_code><button>Go</button></form>";
        assert_eq!(choose(code, &[], &["Go"]), "it needs --fill NAME=VALUE for \"smsCode\"");
    }

    #[test]
    fn a_code_is_spread_over_its_boxes() {
        let page = "<form><input name=otp><input name=otp><input name=otp><button>Go</button></form>";
        assert_eq!(choose(page, &[("otp", "123")], &[]), "Go: otp=1&otp=2&otp=3");
        assert_eq!(choose(page, &[("otp", "4"), ("otp", "5"), ("otp", "6")], &[]), "Go: otp=4&otp=5&otp=6");
    }

    #[test]
    fn choices_are_made_by_value_and_options_also_by_label() {
        let page = "<form><select name=s><option value=1>One<option value=2>Two</select>\
            <input type=radio name=r value=a checked><input type=radio name=r value=b>\
            <input type=checkbox name=c value=x checked><input type=checkbox name=c value=y>\
            <input type=checkbox name=agree value=agreed required><button>Go</button></form>";
        let fills = [("s", "Two"), ("r", "b"), ("c", "y"), ("agree", "yes")];
        assert_eq!(choose(page, &fills, &[]), "Go: s=2&r=b&c=y&agree=agreed");
        assert_eq!(choose(page, &fills[..3], &[]), "it needs --fill NAME=VALUE for \"agree\"");
        assert_eq!(choose(page, &[("r", "z")], &[]), "the field \"r\" has no choice like its --fill");
    }

    #[test]
    fn of_several_ways_on_one_must_be_named() {
        let page = "<form><button>Don't allow</button><button>Allow once</button><button>Allow always</button></form>";
        assert_eq!(choose(page, &[], &["allow"]), "Allow once: ");
        assert_eq!(choose(page, &[], &[]), r#"--click names none of "Don't allow", "Allow once", "Allow always""#);
    }
}
