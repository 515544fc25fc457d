use url::Url;

/// How one URI differs from another that it should equal, as words to follow "by".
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
