//! Text from people: decoding files, suggesting names, and keeping it harmless in logs.

use std::{
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

pub use mockidp_text::{meant_key, nearest, printable, quoted, same_key, shortened, trimmed, unknown, web_url};

use crate::{json_keys, limits::FILE_BYTES};

/// Reads a file of bounded size.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| url_in_place_of(path).unwrap_or_else(|| format!("cannot read {}: {error}", path.display())))?;
    if bytes.len() as u64 > FILE_BYTES {
        return Err(format!("{} is larger than {} MiB", path.display(), FILE_BYTES >> 20));
    }
    Ok(bytes)
}

/// Explains a path that is really a URL, which may have been joined to the config's folder.
fn url_in_place_of(path: &Path) -> Option<String> {
    let path = path.to_string_lossy();
    let start = path.find("https://").or(path.find("http://"))?;
    Some(format!("{} is a URL, and mockidp reads only files. Download it, and give the file", quoted(&path[start..])))
}

/// Resolves a path that a file in `folder` names. A path with backslashes works on every system.
pub fn resolve_path(folder: &Path, written: &str) -> Result<PathBuf, String> {
    if written.contains(char::is_control) {
        return Err(format!(
            "in {}, a backslash became an escape. Write a Windows path in 'single quotes' or with /",
            quoted(written)
        ));
    }
    if !cfg!(windows) && matches!(written.as_bytes(), [drive, b':', b'\\' | b'/', ..] if drive.is_ascii_alphabetic()) {
        return Err(format!(
            "{} is on a Windows drive, and this is not Windows. Give a path from the config file's folder",
            quoted(written)
        ));
    }
    let path = folder.join(written.trim());
    Ok(if path.exists() { path } else { folder.join(written.trim().replace('\\', "/")) })
}

pub fn read_file(path: &Path) -> Result<String, String> {
    decode(&read_bytes(path)?).map_err(|cause| format!("{}: {cause}", path.display()))
}

/// Reads a file of certificates in any usual form, and returns them as PEM.
pub fn read_certificates(path: &Path) -> Result<String, String> {
    let certificates = mockidp_keys::certificates_in(&read_bytes(path)?);
    let certificates = certificates.map_err(|form| format!("{} holds no certificate: {form}", path.display()))?;
    Ok(certificates.iter().map(|der| mockidp_keys::pem("CERTIFICATE", der)).collect())
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and ends every line with a line feed.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => return Err("it is UTF-32. Save it as UTF-8".into()),
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => std::str::from_utf8(bytes).map(str::to_owned).map_err(|error| {
            if let Some(form) = binary_form(bytes) {
                return format!("it is not text, but {form}");
            }
            let line = 1 + bytes.iter().take(error.valid_up_to()).filter(|byte| **byte == b'\n').count();
            format!("line {line} is not UTF-8; the file may be in a Windows code page. Save it as UTF-8")
        })?,
    };
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n"))
}

/// Names the kind of a binary file by its first bytes.
fn binary_form(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0x30, 0x81..=0x83, ..] => Some("a certificate or a key in DER form"),
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => Some("an Office document or a ZIP archive"),
        [0x1f, 0x8b, ..] => Some("a gzip archive"),
        [b'%', b'P', b'D', b'F', ..] => Some("a PDF"),
        _ => None,
    }
}

/// Refuses valid JSON of which the parser would lose a part: the digits of a long number, or a repeated key's value.
pub fn check_json(json: &str) -> Result<(), String> {
    check_json_numbers(json)?;
    json_keys::check_unique(json)
}

/// Refuses valid JSON that holds a whole number of over 64 bits, which the parser would round in silence.
pub fn check_json_numbers(json: &str) -> Result<(), String> {
    match overlong_integer(json) {
        Some(number) => Err(format!("the number {} would lose digits. Put it in quotes", shortened(number, 60))),
        None => Ok(()),
    }
}

fn overlong_integer(json: &str) -> Option<&str> {
    let is_overlong = |word: &&str| {
        let digits = word.strip_prefix('-').unwrap_or(word);
        let is_integer = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        is_integer && word.parse::<i64>().is_err() && word.parse::<u64>().is_err()
    };
    let mut is_escaped = false;
    let is_quote = |c: char| {
        let is_quote = c == '"' && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        is_quote
    };
    let outside_strings = json.split(is_quote).step_by(2);
    outside_strings.flat_map(|part| part.split(|c: char| c.is_whitespace() || ":,[]{}".contains(c))).find(is_overlong)
}

/// Refuses characters that no XML document can hold, escaped or not (XML 1.0, section 2.2).
pub fn check_xml_text(text: &str) -> Result<(), String> {
    match text
        .chars()
        .find(|c| matches!(c, '\0'..='\x08' | '\x0b' | '\x0c' | '\x0e'..='\x1f' | '\u{fffe}' | '\u{ffff}'))
    {
        Some(c) => Err(format!("it holds the character U+{:04X}, which XML cannot carry. Remove it", u32::from(c))),
        None => Ok(()),
    }
}

/// Refuses a name that would not be safe as a file name or a path segment.
pub fn check_name(name: &str) -> Result<(), String> {
    let allowed = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
    if name.is_empty() || name.len() > 64 || !name.chars().all(allowed) {
        return Err(format!("{} must be 1 to 64 letters, digits, hyphens and underscores", quoted(name)));
    }
    Ok(())
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd) = bytes.as_chunks::<2>();
    let text = String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<_>>());
    text.ok().filter(|_| odd.is_empty()).ok_or_else(|| "it is damaged UTF-16. Save it as UTF-8".into())
}
