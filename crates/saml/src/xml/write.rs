//! Writes XML.

use std::fmt::Write;

use mockidp_core::scenario::Spelling;

/// An attribute's name and value. One without a value is left out.
pub type Attribute<'a> = (&'a str, Option<&'a str>);

/// Builds a document in which every value stays text.
#[derive(Default)]
pub struct Writer(pub String);

impl Writer {
    pub fn element(&mut self, name: &str, attributes: &[Attribute<'_>], content: impl FnOnce(&mut Self)) {
        self.start(name, attributes, ">");
        content(self);
        self.0.extend(["</", name, ">"]);
    }

    pub fn empty(&mut self, name: &str, attributes: &[Attribute<'_>]) {
        self.start(name, attributes, "/>");
    }

    /// An element that holds only text, or nothing if there is no text.
    pub fn leaf(&mut self, name: &str, text: Option<&str>) {
        if let Some(text) = text {
            self.element(name, &[], |xml| xml.text(text));
        }
    }

    /// Appends markup that another writer made, without escaping it.
    pub fn markup(&mut self, markup: &str) {
        self.0.push_str(markup);
    }

    pub fn text(&mut self, text: &str) {
        self.escape(text, is_fragile);
    }

    pub fn spelled(&mut self, text: &str, spelling: Option<Spelling>) {
        match spelling {
            None => self.text(text),
            Some(Spelling::Comment) => {
                let middle = text.char_indices().nth(text.chars().count() / 2).map_or(0, |(at, _)| at);
                self.text(&text[..middle]);
                self.markup("<!---->");
                self.text(&text[middle..]);
            }
            Some(Spelling::Cdata) => {
                for run in text.split_inclusive(is_fragile) {
                    let kept = run.trim_end_matches(is_fragile);
                    self.0.extend(["<![CDATA[", &kept.replace("]]>", "]]]]><![CDATA[>"), "]]>"]);
                    self.text(&run[kept.len()..]);
                }
            }
        }
    }

    fn start(&mut self, name: &str, attributes: &[Attribute<'_>], end: &str) {
        self.0.extend(["<", name]);
        for (name, value) in attributes.iter().filter_map(|(name, value)| Some((name, (*value)?))) {
            self.0.extend([" ", name, "=\""]);
            self.escape(value, |c| matches!(c, '"' | '\t' | '\n') || is_fragile(c));
            self.0.push('"');
        }
        self.0.push_str(end);
    }

    fn escape(&mut self, text: &str, needs_reference: impl Fn(char) -> bool) {
        let mut copied = 0;
        for (at, c) in text.char_indices().filter(|(_, c)| matches!(c, '&' | '<' | '>') || needs_reference(*c)) {
            self.0.push_str(&text[copied..at]);
            copied = at + c.len_utf8();
            match c {
                '&' => self.0.push_str("&amp;"),
                '<' => self.0.push_str("&lt;"),
                '>' => self.0.push_str("&gt;"),
                c => _ = write!(self.0, "&#{};", u32::from(c)),
            }
        }
        self.0.push_str(&text[copied..]);
    }
}

/// Parsers turn a raw carriage return into a line feed, and some do the same to Unicode's other line ends.
fn is_fragile(c: char) -> bool {
    matches!(c, '\r' | '\u{85}' | '\u{2028}' | '\u{2029}')
}
