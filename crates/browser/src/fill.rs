//! Fills in a form from `--fill`, and finds what it still lacks.

use mockidp_text as text;

use crate::{Control, Form, Input, InputKind};

const TICKED: [&str; 4] = ["on", "yes", "true", "1"];
const UNTICKED: [&str; 5] = ["off", "no", "false", "0", ""];
/// Parts of the names of fields that take a one-time code or another secret as plain text.
const SECRET_NAMES: [&str; 6] = ["otp", "code", "pin", "pass", "token", "mfa"];
/// Parts of names that look like those, and take none.
const HARMLESS_NAMES: [&str; 4] = ["promo", "post", "zip", "refer"];

/// One `--fill NAME=VALUE`.
#[derive(Clone)]
pub struct Fill {
    /// The name or the id of an input.
    pub name: String,
    /// What is typed or chosen there.
    pub value: String,
}

impl Fill {
    /// Reads each `NAME=VALUE`. The error names a pair by its position, since its text may be a secret.
    pub fn read_all(pairs: &[String]) -> Result<Vec<Self>, String> {
        let read = |(index, pair): (usize, &String)| match pair.split_once('=') {
            Some((name, value)) if !name.is_empty() => Ok(Self { name: name.into(), value: value.into() }),
            _ => Err(format!("--fill number {} is not valid. Write it as NAME=VALUE", index + 1)),
        };
        pairs.iter().enumerate().map(read).collect()
    }

    /// Whether the value only says if a box is ticked.
    pub fn is_tick(&self) -> bool {
        TICKED.iter().chain(&UNTICKED).any(|word| *word == self.value)
    }

    /// Whether this button sends this very name and value.
    pub fn picks(&self, control: &Control) -> bool {
        control.field() == Some((&self.name, &self.value))
    }

    /// Whether the value is meant for this input.
    pub fn is_for(&self, input: &Input) -> bool {
        !input.is_fixed && (self.name == input.name || self.name == input.id)
    }
}

/// Returns the form's inputs with the values of `fills`. The error names a field that has no such choice.
pub fn filled(form: &Form, fills: &[Fill]) -> Result<Vec<Input>, String> {
    let mut inputs = form.inputs.clone();
    for (index, input) in inputs.iter_mut().enumerate() {
        let values: Vec<_> = fills.iter().filter(|fill| fill.is_for(input)).map(|fill| fill.value.as_str()).collect();
        let Some(last) = values.last().copied() else { continue };
        let is_namesake = |other: &&Input| other.kind == input.kind && other.fill_name() == input.fill_name();
        let is_offered = |value: &str| form.inputs.iter().filter(is_namesake).any(|other| other.value == value);
        let no_such_choice = format!("the field {} has no choice like its --fill", text::quoted(input.fill_name()));
        match input.kind {
            InputKind::Text | InputKind::Password => {
                // A code may have a box for each digit, all with one name.
                let position = form.inputs[..index].iter().filter(is_namesake).count();
                let boxes = form.inputs.iter().filter(is_namesake).count();
                input.value = match values[..] {
                    [whole] if whole.chars().count() == boxes => whole.chars().skip(position).take(1).collect(),
                    _ => values.get(position).copied().unwrap_or(last).to_owned(),
                };
            }
            InputKind::Radio if is_offered(last) => input.is_ticked = input.value == last,
            InputKind::Checkbox if values.iter().all(|value| is_offered(value)) => {
                input.is_ticked = values.contains(&input.value.as_str());
            }
            InputKind::Checkbox if TICKED.contains(&last) => input.is_ticked = true,
            InputKind::Checkbox if UNTICKED.contains(&last) => input.is_ticked = false,
            InputKind::Select => {
                let by_value = input.options.iter().find(|option| option.sent() == last);
                let option = by_value.or_else(|| input.options.iter().find(|option| option.label == last));
                input.value = option.ok_or(no_such_choice)?.sent().to_owned();
            }
            InputKind::Radio | InputKind::Checkbox | InputKind::Hidden => return Err(no_such_choice),
        }
    }
    Ok(inputs)
}

/// Returns the names of the inputs without which the form must not be sent. An empty password is a wrong one, and so
/// is the right one beside an empty login name.
pub fn lacking<'a>(inputs: &'a [Input], fills: &[Fill]) -> Vec<&'a str> {
    let typed = |kind| inputs.iter().filter(move |input| input.is_typed() && input.kind == kind);
    let lacks_login = typed(InputKind::Password).count() > 0
        && !inputs.iter().any(|input| input.kind == InputKind::Text && !input.value.is_empty());
    let login = typed(InputKind::Text).next().filter(|_| lacks_login);
    let mut names = Vec::new();
    for input in inputs.iter().filter(|input| !input.is_fixed && !fills.iter().any(|fill| fill.is_for(input))) {
        let is_lacking = match input.kind {
            InputKind::Password => input.value.is_empty(),
            InputKind::Text => {
                input.value.is_empty() && (input.is_required || takes_secret(input) || login == Some(input))
            }
            InputKind::Select => input.is_required && input.value.is_empty(),
            InputKind::Checkbox => input.is_required && !input.is_ticked,
            InputKind::Radio => {
                input.is_required && !inputs.iter().any(|other| other.name == input.name && other.is_ticked)
            }
            InputKind::Hidden => false,
        };
        if is_lacking && !names.contains(&input.fill_name()) {
            names.push(input.fill_name());
        }
    }
    names
}

fn takes_secret(input: &Input) -> bool {
    let name = input.fill_name().to_lowercase();
    SECRET_NAMES.iter().any(|part| name.contains(part)) && !HARMLESS_NAMES.iter().any(|part| name.contains(part))
}
