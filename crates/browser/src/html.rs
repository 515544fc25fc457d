//! Reads from a page its words, what can be pressed on it, and what a browser would do next by itself.

use std::collections::HashSet;

use html5gum::{DefaultEmitter, StartTag, Token, Tokenizer};
use serde::Deserialize;

use super::form::{Form, Input, InputKind, SelectOption};

/// A button with one of these words is pressed only if a flag names it in full.
const DECLINING: [&str; 13] =
    ["cancel", "deny", "decline", "reject", "refuse", "abort", "back", "no", "not", "don't", "don’t", "out", "logout"];
/// Elements whose text runs on with the text around them.
const INLINE: [&[u8]; 10] = [b"a", b"b", b"code", b"em", b"i", b"kbd", b"small", b"span", b"strong", b"u"];

/// What a page says and offers.
#[derive(Clone, Default)]
pub struct Document {
    /// The visible words, with one space between.
    pub text: String,
    /// The same words, by paragraph, heading or cell.
    pub blocks: Vec<String>,
    /// The forms, in their order.
    pub forms: Vec<Form>,
    /// The links and buttons, in their order.
    pub controls: Vec<Control>,
    /// The index of the control of a page that has one form, one button and nothing to fill in.
    pub only_button: Option<usize>,
    /// Whether the page has a `<script>`.
    pub has_scripts: bool,
    /// Whether a script or an `onload` submits a form.
    pub submits: bool,
    /// The content of a `<meta>` refresh.
    pub refresh: Option<String>,
}

/// A link or a button.
#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Control {
    /// Its words, or what stands for them in an icon or an image.
    pub label: String,
    /// What a press does.
    pub action: Action,
    /// Only a real browser sets this. In the source, a button may be disabled just until its script has run.
    pub is_disabled: bool,
}

/// What a press on a control does.
#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Action {
    /// The control is a link to this address.
    Follow(String),
    /// The control submits a form.
    Submit {
        /// An index into [`Document::forms`].
        form: usize,
        /// The button's own name and value.
        field: Option<(String, String)>,
        /// The button's `formaction`.
        target: Option<String>,
    },
    /// Only a script gives the control an effect.
    Script,
}

/// How a control's label must match some words. Case never matters.
#[derive(Clone, Copy)]
pub enum Likeness {
    Same,
    Within,
}

/// Where the reading of a page has got to.
#[derive(Default)]
struct Reader {
    document: Document,
    element: Vec<u8>,
    open_form: Option<usize>,
    /// The ids of the `<form>` tags so far.
    form_ids: HashSet<String>,
    open_control: Option<usize>,
    /// The form of the latest input, which takes the options or the text that follow it.
    form_of_input: Option<usize>,
    is_in_block: bool,
}

impl Document {
    /// Reads HTML, however broken it is.
    pub fn parse(html: &str) -> Self {
        let mut emitter = DefaultEmitter::default();
        emitter.naively_switch_states(true);
        let mut reader = Reader::default();
        for token in Tokenizer::new_with_emitter(html, emitter).flatten() {
            match token {
                Token::StartTag(tag) => reader.open(&tag),
                Token::EndTag(tag) => reader.close(&tag.name),
                Token::String(text) => reader.read_text(&String::from_utf8_lossy(&text.value)),
                _ => {}
            }
        }
        reader.document.forms.iter_mut().for_each(Form::finish);
        reader.document.only_button = reader.document.find_only_button();
        reader.document
    }

    /// Reads text that is not HTML. Each line is a block.
    pub fn of_plain_text(text: &str) -> Self {
        let mut document = Self::default();
        for line in text.lines().filter(|line| !line.trim().is_empty()) {
            append_words(&mut document.text, line);
            document.blocks.push(line.trim().to_owned());
        }
        document
    }

    fn find_only_button(&self) -> Option<usize> {
        let buttons: Vec<_> = (0..self.controls.len()).filter(|index| self.controls[*index].form().is_some()).collect();
        match (self.forms.as_slice(), buttons.as_slice()) {
            ([form], [button]) if form.blanks.is_empty() => Some(*button),
            _ => None,
        }
    }
}

impl Control {
    /// Returns the index of the form that the control submits.
    pub fn form(&self) -> Option<usize> {
        match self.action {
            Action::Submit { form, .. } => Some(form),
            Action::Follow(_) | Action::Script => None,
        }
    }

    /// Returns the name and the value that the button itself sends.
    pub fn field(&self) -> Option<(&str, &str)> {
        let Action::Submit { field: Some((name, value)), .. } = &self.action else { return None };
        Some((name, value))
    }

    /// Whether the label says no, as `Cancel` and `Sign out` do.
    pub fn declines(&self) -> bool {
        says_no(&self.label)
    }

    /// Whether these are all the words of the label, in any case.
    pub fn is_called(&self, words: &str) -> bool {
        self.is_like(words, Likeness::Same)
    }

    pub(crate) fn is_like(&self, words: &str, likeness: Likeness) -> bool {
        let (label, words) = (self.label.to_lowercase(), words.split_whitespace().collect::<Vec<_>>().join(" "));
        match likeness {
            Likeness::Same => label == words.to_lowercase(),
            Likeness::Within => label.contains(&words.to_lowercase()),
        }
    }
}

impl Reader {
    fn open(&mut self, tag: &StartTag<()>) {
        let name = tag.name.as_slice();
        self.document.submits |= attribute(tag, "onload").contains(".submit(");
        self.is_in_block &= INLINE.contains(&name);
        match name {
            b"form" => {
                let id = attribute(tag, "id");
                let is_first_with_id = self.form_ids.insert(id.clone());
                let index = self.form_with_id(if is_first_with_id { id } else { String::new() });
                let form = &mut self.document.forms[index];
                form.action = attribute(tag, "action");
                form.posts = attribute(tag, "method").eq_ignore_ascii_case("post");
                self.open_form = Some(index);
            }
            b"a" => {
                let href = attribute(tag, "href");
                let leads_nowhere = href.is_empty() || href.starts_with('#') || href.starts_with("javascript:");
                self.open_control(tag, if leads_nowhere { Action::Script } else { Action::Follow(href) });
            }
            b"button" => self.open_button(tag),
            b"option" => self.read_option(tag),
            b"input" | b"select" | b"textarea" => self.read_field(tag),
            b"img" => self.add_to_label(&attribute(tag, "alt")),
            b"script" => self.document.has_scripts = true,
            b"meta" if attribute(tag, "http-equiv").eq_ignore_ascii_case("refresh") => {
                self.document.refresh = Some(attribute(tag, "content"));
            }
            _ => {}
        }
        self.element = name.to_vec();
    }

    fn close(&mut self, name: &[u8]) {
        match name {
            b"form" => self.open_form = None,
            b"a" | b"button" => self.open_control = None,
            _ => {}
        }
        self.is_in_block &= INLINE.contains(&name);
        self.element.clear();
    }

    fn read_field(&mut self, tag: &StartTag<()>) {
        let (kind, mut value) = (attribute(tag, "type").to_lowercase(), attribute(tag, "value"));
        if ["submit", "image", "button", "reset"].contains(&kind.as_str()) {
            self.open_button(tag);
            self.add_to_label(if kind == "submit" && !has(tag, "value") { "Submit" } else { &value });
            self.add_to_label(&attribute(tag, "alt"));
            self.open_control = None;
            return;
        }
        self.form_of_input = self.form_of(tag).filter(|_| !has(tag, "disabled"));
        let Some(form) = self.form_of_input else { return };
        let kind = InputKind::of(&String::from_utf8_lossy(&tag.name), &kind);
        if matches!(kind, InputKind::Checkbox | InputKind::Radio) && !has(tag, "value") {
            value = "on".into();
        }
        let is_out_of_sight = has(tag, "hidden") || attribute(tag, "style").replace(' ', "").contains("display:none");
        self.document.forms[form].inputs.push(Input {
            name: attribute(tag, "name"),
            id: attribute(tag, "id"),
            kind,
            value,
            is_ticked: has(tag, "checked"),
            is_required: has(tag, "required"),
            is_fixed: kind == InputKind::Hidden || is_out_of_sight || has(tag, "readonly"),
            options: Vec::new(),
        });
    }

    fn read_option(&mut self, tag: &StartTag<()>) {
        if let Some(select) = self.latest_input().filter(|input| input.kind == InputKind::Select) {
            let value = has(tag, "value").then(|| attribute(tag, "value"));
            select.options.push(SelectOption { value, label: String::new(), is_selected: has(tag, "selected") });
        }
    }

    fn latest_input(&mut self) -> Option<&mut Input> {
        self.document.forms.get_mut(self.form_of_input?)?.inputs.last_mut()
    }

    /// Returns the form that the element's `form` attribute names, or else the one that it stands in.
    fn form_of(&mut self, tag: &StartTag<()>) -> Option<usize> {
        let id = attribute(tag, "form");
        if id.is_empty() { self.open_form } else { Some(self.form_with_id(id)) }
    }

    /// An element may name a form that comes later, so a form that is not known yet is added.
    fn form_with_id(&mut self, id: String) -> usize {
        let forms = &mut self.document.forms;
        let known = if id.is_empty() { None } else { forms.iter().position(|form| form.id == id) };
        known.unwrap_or_else(|| {
            forms.push(Form { id, ..Form::default() });
            forms.len() - 1
        })
    }

    fn open_button(&mut self, tag: &StartTag<()>) {
        let submits = !["button", "reset"].contains(&attribute(tag, "type").to_lowercase().as_str());
        let field = Some((attribute(tag, "name"), attribute(tag, "value"))).filter(|(name, _)| !name.is_empty());
        let target = Some(attribute(tag, "formaction")).filter(|target| !target.is_empty());
        let action = match self.form_of(tag) {
            Some(form) if submits => Action::Submit { form, field, target },
            _ => Action::Script,
        };
        self.open_control(tag, action);
    }

    fn open_control(&mut self, tag: &StartTag<()>, action: Action) {
        self.open_control = Some(self.document.controls.len());
        self.document.controls.push(Control { label: String::new(), action, is_disabled: false });
        self.add_to_label(&attribute(tag, "aria-label"));
    }

    fn add_to_label(&mut self, words: &str) {
        if let Some(control) = self.open_control.and_then(|index| self.document.controls.get_mut(index))
            && control.label != words.trim()
        {
            append_words(&mut control.label, words);
        }
    }

    fn read_text_of_input(&mut self, text: &str) {
        let element = self.element.clone();
        let Some(input) = self.latest_input() else { return };
        match (element.as_slice(), input.options.last_mut()) {
            (b"textarea", _) => input.value.push_str(text.strip_prefix('\n').unwrap_or(text)),
            (b"option", Some(option)) => append_words(&mut option.label, text),
            _ => {}
        }
    }

    fn read_text(&mut self, text: &str) {
        self.read_text_of_input(text);
        match self.element.as_slice() {
            b"script" => self.document.submits |= text.contains(".submit(") || text.contains(".submit.call("),
            b"style" | b"title" | b"noscript" => {}
            _ if text.trim().is_empty() => {}
            _ => {
                append_words(&mut self.document.text, text);
                self.add_to_label(text);
                if !std::mem::replace(&mut self.is_in_block, true) {
                    self.document.blocks.push(String::new());
                }
                if let Some(block) = self.document.blocks.last_mut() {
                    append_words(block, text);
                }
            }
        }
    }
}

/// Whether the HTML has an element or an attribute of this name.
pub fn has_name(html: &str, name: &str) -> bool {
    let mut emitter = DefaultEmitter::default();
    emitter.naively_switch_states(true);
    let mut tokens = Tokenizer::new_with_emitter(html, emitter).flatten();
    tokens
        .any(|token| matches!(token, Token::StartTag(tag) if tag.name.as_slice() == name.as_bytes() || has(&tag, name)))
}

pub fn says_no(words: &str) -> bool {
    words
        .to_lowercase()
        .split(|c: char| !c.is_alphanumeric() && !"'’".contains(c))
        .any(|word| DECLINING.contains(&word))
}

/// Returns the attribute's value, which is empty if the tag lacks it.
fn attribute(tag: &StartTag<()>, name: &str) -> String {
    let value = tag.attributes.get(name.as_bytes());
    value.map(|value| String::from_utf8_lossy(&value.value).into_owned()).unwrap_or_default()
}

fn has(tag: &StartTag<()>, attribute: &str) -> bool {
    tag.attributes.contains_key(attribute.as_bytes())
}

fn append_words(to: &mut String, text: &str) {
    for word in text.split_whitespace() {
        if !to.is_empty() {
            to.push(' ');
        }
        to.push_str(word);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_form_is_read_with_its_entities_decoded() {
        let page =
            "<body onload='f.submit()'><FORM method=POST action='/a?b&amp;c'><input type=hidden name=n value='&lt;'>";
        let document = Document::parse(page);
        let form = &document.forms[0];
        assert!(document.submits && form.posts);
        assert_eq!((form.action.as_str(), &form.fields), ("/a?b&c", &vec![("n".into(), "<".into())]));
    }

    #[test]
    fn a_form_sends_what_a_browser_would() {
        let page = "<input form=f name=outside value=1><form id=f><input name=off value=1 disabled>\
            <select name=first><option value=''>None<option>b</select>\
            <select name=chosen><option>a</option><option selected> b </option></select>\
            <input type=checkbox name=ticked checked><input type=checkbox name=unticked>\
            <input type=radio name=r value=1><input type=radio name=r value=2 checked>\
            <textarea name=note>a b</textarea></form><form id=f><input name=elsewhere></form>";
        let fields = Document::parse(page).forms.remove(0).fields;
        let sent: Vec<_> = fields.iter().map(|(name, value)| format!("{name}={value}")).collect();
        assert_eq!(sent, ["outside=1", "first=", "chosen=b", "ticked=on", "r=2", "note=a b"]);
    }

    #[test]
    fn only_a_lone_button_with_nothing_to_fill_in_needs_no_naming() {
        let has_one = |page| Document::parse(page).only_button.is_some();
        assert!(has_one("<a href=/help>Help</a><form><input type=hidden name=csrf><button>Go</button></form>"));
        assert!(!has_one("<form><input name=password><button>Go</button></form>"));
        assert!(!has_one("<form><button>Go</button><button>Cancel</button></form>"));
        assert!(!has_one("<form><button>Bank</button></form><form><button>Other</button></form>"));
    }

    #[test]
    fn scripts_and_styles_are_not_words() {
        assert_eq!(
            Document::parse("<style>p{}</style><p>O&#39;Neil\n is <b>in</b><script>1<2</script>").text,
            "O'Neil is in"
        );
    }
}
