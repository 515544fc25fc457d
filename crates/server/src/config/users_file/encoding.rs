//! Turns a users file into text. Excel's plain "CSV" is in the system's code page, which no mark announces.

use encoding_rs::WINDOWS_1252;
use mockidp_core::text;

/// How `.xlsx` and `.ods` files start, and how `.xls` files do.
const WORKBOOK_STARTS: [&[u8]; 2] = [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"];

pub fn decode(bytes: &[u8], warnings: &mut Vec<String>) -> Result<String, String> {
    if WORKBOOK_STARTS.iter().any(|start| bytes.starts_with(start)) {
        return Err("it is a workbook or an archive. Save the sheet as \"CSV UTF-8\", and name that file".into());
    }
    let cause = match text::decode(bytes) {
        Ok(text) => return Ok(text),
        Err(cause) => cause,
    };
    // Zero bytes mean UTF-16 or UTF-32, and whole UTF-8 characters mean that two encodings are mixed.
    let is_code_page = !bytes.contains(&0) && bytes.utf8_chunks().all(|chunk| chunk.valid().is_ascii());
    if !is_code_page {
        return Err(cause);
    }
    let text = text::decode(WINDOWS_1252.decode_without_bom_handling(bytes).0.as_bytes())?;
    if text.contains(|c| ('\u{80}'..='\u{9f}').contains(&c)) {
        return Err(cause);
    }
    let example = text.split([',', ';', '\t', '"', '\n']).find(|cell| !cell.is_ascii()).unwrap_or("");
    warnings.push(format!(
        "it is not UTF-8, and was read as Windows-1252. If {} is misspelt, save the file as \"CSV UTF-8\"",
        text::quoted(example)
    ));
    Ok(text)
}
