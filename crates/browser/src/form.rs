//! A form and its inputs, and what a browser would send for them (HTML, section 4.10.22.4).

use serde::Deserialize;

/// A `<form>`.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct Form {
    /// Its `id` attribute.
    pub id: String,
    /// Its `action` attribute, which may be relative.
    pub action: String,
    /// Whether its method is POST.
    pub posts: bool,
    /// The inputs that are not disabled, in their order.
    pub inputs: Vec<Input>,
    /// What the form sends.
    pub fields: Vec<(String, String)>,
    /// The names of the fields that a person would fill in.
    pub blanks: Vec<String>,
}

/// An `<input>` that is no button, a `<textarea>` or a `<select>`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Input {
    /// Its `name` attribute.
    pub name: String,
    /// Its `id` attribute.
    pub id: String,
    /// How a person works the input.
    pub kind: InputKind,
    /// The value that the input would send.
    pub value: String,
    /// Whether a checkbox or a radio button is ticked.
    pub is_ticked: bool,
    /// Whether it has the attribute `required`.
    pub is_required: bool,
    /// The input is read-only or out of sight, so a person leaves it as it is.
    pub is_fixed: bool,
    /// The options of a `<select>`.
    pub options: Vec<SelectOption>,
}

/// How a person works an input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum InputKind {
    /// `type=password`.
    Password,
    /// `type=checkbox`.
    Checkbox,
    /// `type=radio`.
    Radio,
    /// A `<select>`.
    Select,
    /// `type=hidden`.
    Hidden,
    /// A `<textarea>`, or any input that takes plain text.
    #[default]
    #[serde(other)]
    Text,
}

/// An `<option>`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SelectOption {
    /// Its `value` attribute.
    pub value: Option<String>,
    /// Its words.
    pub label: String,
    /// Whether it has the attribute `selected`.
    pub is_selected: bool,
}

impl Form {
    /// Completes a form that a real browser has described.
    pub(crate) fn completed(mut self) -> Self {
        self.set_inputs(self.inputs.clone());
        self
    }

    /// Replaces the inputs, and with them `fields` and `blanks`.
    pub fn set_inputs(&mut self, inputs: Vec<Input>) {
        let shown = inputs.iter().filter(|input| input.kind != InputKind::Hidden);
        self.blanks = shown.map(|input| input.name.clone()).collect();
        let sent = inputs.iter().filter(|input| input.is_sent());
        self.fields = sent.map(|input| (input.name.clone(), input.value.clone())).collect();
        self.inputs = inputs;
    }

    /// Completes a form whose page has been read. A `<select>` takes its selected option, or else its first.
    pub(super) fn finish(&mut self) {
        let mut inputs = std::mem::take(&mut self.inputs);
        for input in &mut inputs {
            if let Some(option) = input.options.iter().rfind(|option| option.is_selected).or(input.options.first()) {
                input.value = option.sent().to_owned();
            }
        }
        self.set_inputs(inputs);
    }
}

impl Input {
    /// Whether a person types into the input.
    pub fn is_typed(&self) -> bool {
        !self.is_fixed && matches!(self.kind, InputKind::Text | InputKind::Password)
    }

    /// Returns what `--fill` calls the input.
    pub fn fill_name(&self) -> &str {
        if self.name.is_empty() { &self.id } else { &self.name }
    }

    fn is_sent(&self) -> bool {
        let can_be_ticked = matches!(self.kind, InputKind::Checkbox | InputKind::Radio);
        !self.name.is_empty() && (self.is_ticked || !can_be_ticked)
    }
}

impl InputKind {
    /// `kind` is the element's `type`, in lower case.
    pub fn of(element: &str, kind: &str) -> Self {
        match (element, kind) {
            ("select", _) => Self::Select,
            (_, "password") => Self::Password,
            (_, "checkbox") => Self::Checkbox,
            (_, "radio") => Self::Radio,
            (_, "hidden") => Self::Hidden,
            _ => Self::Text,
        }
    }
}

impl SelectOption {
    /// Returns what the form sends when this option is chosen.
    pub fn sent(&self) -> &str {
        self.value.as_ref().unwrap_or(&self.label)
    }
}
