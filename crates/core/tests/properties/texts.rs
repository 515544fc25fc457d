use mockidp_core::text;
use proptest::prelude::*;

use crate::{any_text, seeded};

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_file_reads_the_same_however_it_was_saved(
        lines in prop::collection::vec("[a-z =\"é見🙂]{1,12}", 1..5),
        line_end in prop::sample::select(&["\n", "\r\n", "\r"][..]),
        mark in prop::sample::select(&["", "\u{feff}"][..]),
    ) {
        let saved = format!("{mark}#{}", lines.join(line_end));
        let little: Vec<_> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<_> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [saved.as_bytes(), &little, &big] {
            prop_assert_eq!(text::decode(bytes), Ok(format!("#{}", lines.join("\n"))));
        }
    }

    #[test]
    fn any_bytes_give_text_or_say_how_to_save_the_file(
        start in prop::sample::select(vec![&b""[..], b"\xff\xfe", b"\xfe\xff", b"a\0", b"\xff\xfe\0\0"]),
        rest in prop::collection::vec(any::<u8>(), 0..12),
    ) {
        match text::decode(&[start, &rest].concat()) {
            Ok(text) => prop_assert!(!text.contains('\r') && !text.starts_with('\u{feff}'), "{:?}", text),
            Err(cause) => prop_assert!(cause.ends_with("Save it as UTF-8")),
        }
    }

    #[test]
    fn quoted_text_has_no_control_character(text in any_text()) {
        prop_assert!(!text::quoted(&text).contains(char::is_control));
    }

    #[test]
    fn shortened_text_keeps_all_the_whole_characters_that_fit(text in any_text(), bytes in 0..40_usize) {
        let short = text::shortened(&text, bytes);
        let kept = short.strip_suffix(&format!("… ({} bytes in all)", text.len())).unwrap_or(&short);
        prop_assert!(text.starts_with(kept) && kept.len() <= bytes);
        prop_assert!(text[kept.len()..].chars().next().is_none_or(|next| kept.len() + next.len_utf8() > bytes));
    }
}
