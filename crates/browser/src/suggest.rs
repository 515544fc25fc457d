//! Writes the flags that would get past a page, ready to paste into a shell.

use mockidp_text as text;

use crate::{Chooser, Control, Form, Input, InputKind};

/// Stands where only the user knows the value.
const UNKNOWN: &str = "VALUE";
/// Of several links or buttons, one with such a word is the likeliest way on.
const ONWARD: [&str; 7] = ["accept", "agree", "continue", "next", "proceed", "sign in", "log in"];
/// A part of a label names its control as well as the whole.
const LONGEST_LABEL: usize = 60;

impl Chooser<'_> {
    /// Returns the `--fill` flags that the page's main form lacks, and `press_flag` with its button. A page with no such
    /// form gives its likeliest link. Controls that are not `is_new` belong to every page, and are passed over.
    ///
    /// `placeholders` pairs a choice of a list with what is to be written for it, as `acme_bank` with `{fi}`.
    pub fn flags_to_go_on(
        &self,
        press_flag: &str,
        is_new: impl Fn(&Control) -> bool,
        placeholders: &[(&str, &str)],
    ) -> Option<String> {
        let form_of = |control: &Control| Some(&self.document.forms[control.form()?]);
        let promise = |control: &&Control| {
            let label = control.label.to_lowercase();
            let form = form_of(control).filter(|form| form.posts || form.action.is_empty());
            let asks = form.is_some_and(|form| form.inputs.iter().any(|input| !input.is_fixed));
            (form.is_some_and(|form| form.posts), asks, ONWARD.iter().any(|word| label.contains(word)))
        };
        let controls = self.document.controls.iter().filter(|control| !control.label.is_empty());
        // Of equal controls, the first counts.
        let control =
            controls.filter(|control| is_new(control) && !self.declines(control)).rev().max_by_key(promise)?;

        let placeholder = |choice: &str| placeholders.iter().find(|(own, _)| *own == choice).map(|(_, name)| *name);
        let mut fills = form_of(control).map(|form| self.fills_for(form, placeholder)).unwrap_or_default();
        let buttons = self.document.controls.iter().filter_map(Control::field);
        let picked = buttons.filter_map(|(name, value)| Some(format!("{name}={}", placeholder(value)?))).next();
        // A button that picks by its value needs no other name, and its label is for one choice alone.
        let label = picked.is_none().then(|| control.label.chars().take(LONGEST_LABEL).collect::<String>());
        fills.extend(picked);

        let mut flags: Vec<_> = fills.iter().map(|fill| flag("--fill", fill)).collect();
        flags.extend(label.map(|label| flag(press_flag, &self.secrets.hide(&label))));
        let needs_values = fills.iter().any(|fill| fill.ends_with(&format!("={UNKNOWN}")));
        Some(flags.join(" ") + if needs_values { "  # Put your own values in place of VALUE." } else { "" })
    }

    /// Returns `NAME=VALUE` for each input that a customer would change, and that no `--fill` names yet.
    fn fills_for<'p>(&self, form: &Form, placeholder: impl Fn(&str) -> Option<&'p str>) -> Vec<String> {
        let is_login = form.inputs.iter().any(|input| input.is_typed() && input.kind == InputKind::Password);
        let mut fills: Vec<String> = Vec::new();
        for input in form.inputs.iter().filter(|input| !input.is_fixed && !self.is_given(input)) {
            let value = match input.kind {
                InputKind::Text | InputKind::Password if !input.value.is_empty() => None,
                InputKind::Text | InputKind::Password if is_login => Some(UNKNOWN),
                // Each of the check's made-up users needs a name and an address of their own.
                InputKind::Text if input.fill_name().to_lowercase().contains("mail") => Some("{user}@example.com"),
                InputKind::Text if input.fill_name().to_lowercase().contains("name") => Some("{user}"),
                InputKind::Text | InputKind::Password => Some(UNKNOWN),
                InputKind::Checkbox => (!input.is_ticked && (input.is_required || !is_login)).then_some(&*input.value),
                InputKind::Select | InputKind::Radio => {
                    let (choices, has_choice) = choices_of(form, input);
                    let first = choices.iter().copied().find(|choice| !choice.is_empty() && !has_choice);
                    choices.iter().find_map(|choice| placeholder(choice)).or(first)
                }
                InputKind::Hidden => None,
            };
            let fill = value.filter(|_| !input.fill_name().is_empty()).map(|it| format!("{}={it}", input.fill_name()));
            fills.extend(fill.filter(|fill| !fills.contains(fill)));
        }
        fills
    }
}

/// Returns the values of a list or of a group of radio buttons, and whether one of them is chosen.
fn choices_of<'f>(form: &'f Form, input: &'f Input) -> (Vec<&'f str>, bool) {
    if input.kind == InputKind::Select {
        return (input.options.iter().map(|option| option.sent()).collect(), !input.value.is_empty());
    }
    let group = || form.inputs.iter().filter(|other| other.kind == InputKind::Radio && other.name == input.name);
    (group().map(|radio| radio.value.as_str()).collect(), group().any(|radio| radio.is_ticked))
}

/// Writes a flag for a POSIX shell, so that a page's words stay words.
fn flag(name: &str, value: &str) -> String {
    let joint = if value.starts_with('-') { '=' } else { ' ' };
    format!("{name}{joint}'{}'", text::printable(value).replace('\'', r"'\''"))
}

#[cfg(test)]
mod tests {
    use crate::{Chooser, Directions, Document, Secrets};

    #[test]
    fn the_flags_fit_the_page() {
        let table = [
            (
                "<form action=/find><input name=q><button>Search</button></form><form method=post>\
                 <input name=user_name><input name=email><input name=city value=Leeds>\
                 <input type=checkbox name=terms><button>Cancel</button><button>Let's go</button></form>",
                r"--fill 'user_name={user}' --fill 'email={user}@example.com' --fill 'terms=on' --press 'Let'\''s go'",
            ),
            (
                "<form method=post><input name=email><input type=password name=p><input type=checkbox name=stay>\
                 <button>Go</button></form>",
                "--fill 'email=VALUE' --fill 'p=VALUE' --press 'Go'  # Put your own values in place of VALUE.",
            ),
            (
                "<form><select name=bank><option>other<option>acme</select><input type=radio name=r value=a>\
                 <input type=radio name=r value=b><button>Go</button></form>",
                "--fill 'bank={fi}' --fill 'r=a' --press 'Go'",
            ),
            ("<form><button name=at value=other>B</button><button name=at value=acme>A</button>", "--fill 'at={fi}'"),
            ("<a href=/1>Help</a><a href=/2>Do not accept</a><a href=/3>-Accept $(it)</a>", "--press='-Accept $(it)'"),
        ];
        for (page, expected) in table {
            let (document, directions) = (&Document::parse(page), &Directions::default());
            let chooser = Chooser { document, directions, used: &[], secrets: &Secrets::default() };
            assert_eq!(chooser.flags_to_go_on("--press", |_| true, &[("acme", "{fi}")]).unwrap(), expected);
        }
    }
}
