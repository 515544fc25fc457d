//! Reads from a page its words, what can be pressed on it, and what a browser would do next by itself.

use html5gum::{DefaultEmitter, StartTag, Token, Tokenizer};

/// Elements whose text runs on with the text around them.
const INLINE: [&[u8]; 10] = [b"a", b"b", b"code", b"em", b"i", b"kbd", b"small", b"span", b"strong", b"u"];

#[derive(Clone, Default)]
pub struct Document {
    /// The visible words, with one space between.
    pub text: String,
    /// The same words, by paragraph, heading or cell.
    pub blocks: Vec<String>,
    pub forms: Vec<Form>,
    /// The links and buttons, in their order.
    pub controls: Vec<Control>,
    pub has_scripts: bool,
    /// Whether a script or an `onload` submits a form.
    pub submits: bool,
    /// Where a `<meta>` refresh leads, if it does so at once.
    pub refresh: Option<String>,
}

#[derive(Clone, Default)]
pub struct Form {
    pub action: String,
    pub posts: bool,
    /// What the form sends if nobody touches it.
    pub fields: Vec<(String, String)>,
    /// The names of the fields that a person would fill in.
    pub blanks: Vec<String>,
}

/// A link or a button.
#[derive(Clone)]
pub struct Control {
    /// Its words, or what stands for them in an icon or an image.
    pub label: String,
    pub action: Action,
}

#[derive(Clone)]
pub enum Action {
    Follow(String),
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

/// Where the reading of a page has got to.
#[derive(Default)]
struct Reader {
    document: Document,
    element: Vec<u8>,
    open_form: Option<usize>,
    open_control: Option<usize>,
    is_in_block: bool,
}

impl Document {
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
        reader.document
    }

    pub fn of_plain_text(text: &str) -> Self {
        let mut document = Self::default();
        for line in text.lines().filter(|line| !line.trim().is_empty()) {
            append_words(&mut document.text, line);
            document.blocks.push(line.trim().to_owned());
        }
        document
    }

    /// Returns the control with these words, or else the first whose label holds them. Case does not matter.
    pub fn control(&self, words: &str) -> Option<&Control> {
        let wanted = words.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
        let exact = self.controls.iter().find(|control| control.label.to_lowercase() == wanted);
        exact.or_else(|| self.controls.iter().find(|control| control.label.to_lowercase().contains(&wanted)))
    }

    /// Returns the button of a page that has one form, one button and nothing to fill in.
    pub fn only_button(&self) -> Option<&Control> {
        let buttons: Vec<_> =
            self.controls.iter().filter(|each| matches!(each.action, Action::Submit { .. })).collect();
        match (self.forms.as_slice(), buttons.as_slice()) {
            ([form], [button]) if form.blanks.is_empty() => Some(button),
            _ => None,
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
                let posts = attribute(tag, "method").eq_ignore_ascii_case("post");
                self.open_form = Some(self.document.forms.len());
                self.document.forms.push(Form { action: attribute(tag, "action"), posts, ..Form::default() });
            }
            b"a" => {
                let href = attribute(tag, "href");
                let leads_nowhere = href.is_empty() || href.starts_with('#') || href.starts_with("javascript:");
                self.open_control(tag, if leads_nowhere { Action::Script } else { Action::Follow(href) });
            }
            b"button" => self.open_control(tag, self.action_of_button(tag)),
            b"input" | b"select" | b"textarea" => self.read_field(tag),
            b"img" => self.add_to_label(&attribute(tag, "alt")),
            b"script" => self.document.has_scripts = true,
            b"meta" if attribute(tag, "http-equiv").eq_ignore_ascii_case("refresh") => {
                self.document.refresh = refresh_target(&attribute(tag, "content"));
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
        let (kind, name, value) =
            (attribute(tag, "type").to_lowercase(), attribute(tag, "name"), attribute(tag, "value"));
        if ["submit", "image", "button", "reset"].contains(&kind.as_str()) {
            self.open_control(tag, self.action_of_button(tag));
            self.add_to_label(&value);
            self.add_to_label(&attribute(tag, "alt"));
            self.open_control = None;
            return;
        }
        let Some(form) = self.open_form.and_then(|index| self.document.forms.get_mut(index)) else { return };
        if kind != "hidden" {
            form.blanks.push(name.clone());
        }
        let is_unticked =
            ["checkbox", "radio"].contains(&kind.as_str()) && !tag.attributes.contains_key(&b"checked"[..]);
        if !name.is_empty() && !is_unticked {
            form.fields.push((name, value));
        }
    }

    fn action_of_button(&self, tag: &StartTag<()>) -> Action {
        let submits = !["button", "reset"].contains(&attribute(tag, "type").to_lowercase().as_str());
        let Some(form) = self.open_form.filter(|_| submits) else { return Action::Script };
        let field = Some((attribute(tag, "name"), attribute(tag, "value"))).filter(|(name, _)| !name.is_empty());
        Action::Submit { form, field, target: Some(attribute(tag, "formaction")).filter(|target| !target.is_empty()) }
    }

    fn open_control(&mut self, tag: &StartTag<()>, action: Action) {
        self.open_control = Some(self.document.controls.len());
        self.document.controls.push(Control { label: String::new(), action });
        self.add_to_label(&attribute(tag, "aria-label"));
    }

    fn add_to_label(&mut self, words: &str) {
        if let Some(control) = self.open_control.and_then(|index| self.document.controls.get_mut(index))
            && control.label != words.trim()
        {
            append_words(&mut control.label, words);
        }
    }

    fn read_text(&mut self, text: &str) {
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

/// Returns the attribute's value, which is empty if the tag lacks it.
fn attribute(tag: &StartTag<()>, name: &str) -> String {
    let value = tag.attributes.get(name.as_bytes());
    value.map(|value| String::from_utf8_lossy(&value.value).into_owned()).unwrap_or_default()
}

fn append_words(to: &mut String, text: &str) {
    for word in text.split_whitespace() {
        if !to.is_empty() {
            to.push(' ');
        }
        to.push_str(word);
    }
}

/// A long delay is how a page signs an idle user out, so only a short one counts.
fn refresh_target(content: &str) -> Option<String> {
    let (delay, target) = content.split_once([';', ','])?;
    let target = target.trim();
    let url = target.split_once('=').filter(|(key, _)| key.trim().eq_ignore_ascii_case("url"));
    let url = url.map_or(target, |(_, url)| url).trim().trim_matches(['\'', '"']);
    (delay.trim().parse::<f32>().ok()? <= 1.0).then(|| url.to_owned())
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
    fn only_a_lone_button_with_nothing_to_fill_in_needs_no_naming() {
        let has_one = |page| Document::parse(page).only_button().is_some();
        assert!(has_one("<a href=/help>Help</a><form><input type=hidden name=csrf><button>Go</button></form>"));
        assert!(!has_one("<form><input name=password><button>Go</button></form>"));
        assert!(!has_one("<form><button>Go</button><button>Cancel</button></form>"));
        assert!(!has_one("<form><button>Bank</button></form><form><button>Other</button></form>"));
    }

    #[test]
    fn a_control_with_the_very_words_beats_one_that_holds_them() {
        let document = Document::parse("<a href=/1>How to sign in</a><a href=/2><img alt=Sign>\n<b>in</b></a>");
        let target = |words| match &document.control(words)?.action {
            Action::Follow(href) => Some(href.clone()),
            _ => None,
        };
        assert_eq!([target("SIGN IN"), target("how"), target("out")], [Some("/2".into()), Some("/1".into()), None]);
    }

    #[test]
    fn only_a_prompt_refresh_is_followed() {
        let target = |content| Document::parse(&format!("<meta http-equiv=Refresh content=\"{content}\">")).refresh;
        assert_eq!(target("0; URL='/next?a=b'").as_deref(), Some("/next?a=b"));
        assert_eq!(target("900; url=/logout"), None);
    }

    #[test]
    fn scripts_and_styles_are_not_words() {
        assert_eq!(
            Document::parse("<style>p{}</style><p>O&#39;Neil\n is <b>in</b><script>1<2</script>").text,
            "O'Neil is in"
        );
    }
}
