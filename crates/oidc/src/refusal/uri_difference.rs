use url::Url;

/// Says how two URIs that should be equal differ, in words that can follow "by".
pub(super) fn difference(sent: &str, expected: &str) -> &'static str {
    if sent.trim_end_matches('/') == expected.trim_end_matches('/') {
        return "a trailing slash";
    }
    if sent.eq_ignore_ascii_case(expected) {
        return "upper and lower case";
    }
    if percent_encoding::percent_decode_str(sent).decode_utf8_lossy() == expected {
        return "being percent-encoded twice";
    }
    let (Ok(sent), Ok(expected)) = (Url::parse(sent), Url::parse(expected)) else { return "not being a URI" };
    let parts = [
        (sent.scheme() != expected.scheme(), "its scheme"),
        (sent.host() != expected.host(), "its host"),
        (sent.port() != expected.port(), "its port"),
        (sent.path() != expected.path(), "its path"),
        (sent.query() != expected.query(), "its query"),
    ];
    parts.into_iter().find(|(differs, _)| *differs).map_or("its spelling", |(_, part)| part)
}

#[cfg(test)]
mod tests {
    use super::difference;

    #[test]
    fn the_first_part_that_differs_is_named() {
        for (sent, expected) in [
            ("https://app.example/cb/", "a trailing slash"),
            ("https://app.example/CB", "upper and lower case"),
            ("https%3A%2F%2Fapp.example%2Fcb", "being percent-encoded twice"),
            ("/cb", "not being a URI"),
            ("http://other.example/cb", "its scheme"),
            ("https://other.example/cb", "its host"),
            ("https://app.example:8443/cb", "its port"),
            ("https://app.example/other", "its path"),
            ("https://app.example/cb?a=1", "its query"),
            ("https://app.example:443/cb", "its spelling"),
        ] {
            assert_eq!(difference(sent, "https://app.example/cb"), expected, "{sent}");
        }
    }
}
