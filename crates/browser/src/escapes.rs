//! Undoes the escapes of URLs, JSON, HTML and string literals, and remembers where each byte came from.

const ENTITIES: [(&str, u8); 5] =
    [("&amp;", b'&'), ("&lt;", b'<'), ("&gt;", b'>'), ("&quot;", b'"'), ("&apos;", b'\'')];

/// A text in which a plus sign, and each run of white space, is one space.
pub struct Unescaped {
    pub bytes: Vec<u8>,
    /// For each byte and for the end, the position in the original text.
    pub origins: Vec<usize>,
}

impl Unescaped {
    /// Reads a text, and undoes no escape yet.
    pub fn of(text: &[u8]) -> Self {
        let mut plain = Self { bytes: Vec::new(), origins: Vec::new() };
        text.iter().enumerate().for_each(|(origin, byte)| plain.push(*byte, origin));
        plain.origins.push(text.len());
        plain
    }

    /// Undoes one layer of escapes, unless there is none.
    pub fn further(&self) -> Option<Self> {
        let (mut plain, mut at) = (Self { bytes: Vec::new(), origins: Vec::new() }, 0);
        while at < self.bytes.len() {
            let origin = self.origins[at];
            let Some((meant, length)) = escape_at(&self.bytes[at..]) else {
                plain.push(self.bytes[at], origin);
                at += 1;
                continue;
            };
            meant.into_iter().for_each(|byte| plain.push(byte, origin));
            at += length;
        }
        plain.origins.push(self.origins[at]);
        (plain.bytes != self.bytes).then_some(plain)
    }

    fn push(&mut self, byte: u8, origin: usize) {
        let byte = if byte == b'+' || byte.is_ascii_whitespace() { b' ' } else { byte };
        if byte != b' ' || self.bytes.last() != Some(&b' ') {
            self.bytes.push(byte);
            self.origins.push(origin);
        }
    }
}

/// Returns what the escape at the start of the text means, and its length.
fn escape_at(text: &[u8]) -> Option<(Vec<u8>, usize)> {
    let number = |digits: Option<&[u8]>, radix| u32::from_str_radix(str::from_utf8(digits?).ok()?, radix).ok();
    let hex = |start: usize, end: usize| number(text.get(start..end), 16);
    let character = |code: u32, length| Some((char::from_u32(code)?.to_string().into_bytes(), length));
    match text {
        [b'%', ..] => Some((vec![hex(1, 3)? as u8], 3)),
        [b'\\', b'x', ..] => Some((vec![hex(2, 4)? as u8], 4)),
        [b'\\', b'u', _, _, _, _, b'\\', b'u', ..] if (0xD800..0xDC00).contains(&hex(2, 6)?) => {
            character(0x10000 + ((hex(2, 6)? & 0x3FF) << 10) + (hex(8, 12)? & 0x3FF), 12)
        }
        [b'\\', b'u', ..] => character(hex(2, 6)?, 6),
        [b'\\', b'U', ..] => character(hex(2, 10)?, 10),
        [b'\\', b'n' | b'r' | b't', ..] => Some((vec![b' '], 2)),
        [b'\\', sign, ..] if sign.is_ascii_punctuation() => Some((vec![*sign], 2)),
        [b'&', b'#', mark, ..] => {
            let end = text.iter().take(12).position(|byte| *byte == b';')?;
            character(if b"xX".contains(mark) { hex(3, end)? } else { number(text.get(2..end), 10)? }, end + 1)
        }
        [b'&', ..] => {
            let (name, sign) = ENTITIES.iter().find(|(name, _)| text.starts_with(name.as_bytes()))?;
            Some((vec![*sign], name.len()))
        }
        _ => None,
    }
}
