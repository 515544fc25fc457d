//! Reads from a page its words, and what a browser would do next by itself.

use html5gum::{DefaultEmitter, StartTag, Token, Tokenizer};

#[derive(Default)]
pub struct Document {
    /// The visible words, with one space between.
    pub text: String,
    /// The first form that has nothing to fill in.
    pub form: Option<Form>,
    /// Whether a script or an `onload` submits a form.
    pub submits: bool,
    /// Where a `<meta>` refresh leads, if it does so at once.
    pub refresh: Option<String>,
}

#[derive(Default)]
pub struct Form {
    pub action: String,
    pub posts: bool,
    pub fields: Vec<(String, String)>,
}

impl Document {
    pub fn parse(html: &str) -> Self {
        let mut emitter = DefaultEmitter::default();
        emitter.naively_switch_states(true);
        let (mut document, mut open_form, mut element) = (Self::default(), None, Vec::new());
        for token in Tokenizer::new_with_emitter(html, emitter).flatten() {
            match token {
                Token::StartTag(tag) => {
                    document.read_tag(&tag, &mut open_form);
                    element = tag.name.to_vec();
                }
                Token::EndTag(tag) => {
                    if tag.name.as_slice() == b"form" {
                        document.form = document.form.or(open_form.take());
                    }
                    element.clear();
                }
                Token::String(text) => document.read_text(&element, &String::from_utf8_lossy(&text.value)),
                _ => {}
            }
        }
        document.form = document.form.or(open_form);
        document
    }

    fn read_tag(&mut self, tag: &StartTag<()>, open_form: &mut Option<Form>) {
        let attribute = |name: &str| {
            let value = tag.attributes.get(name.as_bytes());
            value.map(|value| String::from_utf8_lossy(&value.value).into_owned()).unwrap_or_default()
        };
        self.submits |= attribute("onload").contains(".submit(");
        match (tag.name.as_slice(), attribute("type").to_lowercase().as_str()) {
            (b"form", _) => {
                let posts = attribute("method").eq_ignore_ascii_case("post");
                *open_form = Some(Form { action: attribute("action"), posts, fields: Vec::new() });
            }
            (b"input", "hidden") => {
                if let Some(form) = open_form.as_mut().filter(|_| !attribute("name").is_empty()) {
                    form.fields.push((attribute("name"), attribute("value")));
                }
            }
            (b"input", "submit" | "button") => {}
            (b"input" | b"select" | b"textarea", _) => *open_form = None,
            (b"meta", _) if attribute("http-equiv").eq_ignore_ascii_case("refresh") => {
                self.refresh = refresh_target(&attribute("content"));
            }
            _ => {}
        }
    }

    fn read_text(&mut self, element: &[u8], text: &str) {
        match element {
            b"script" => self.submits |= text.contains(".submit(") || text.contains(".submit.call("),
            b"style" | b"title" | b"noscript" => {}
            _ => {
                for word in text.split_whitespace() {
                    self.text.extend([if self.text.is_empty() { "" } else { " " }, word]);
                }
            }
        }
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
        let form = document.form.unwrap();
        assert!(document.submits && form.posts);
        assert_eq!((form.action.as_str(), form.fields), ("/a?b&c", vec![("n".into(), "<".into())]));
    }

    #[test]
    fn a_form_that_needs_typing_is_left_alone() {
        assert!(Document::parse("<form><input name=password></form>").form.is_none());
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
