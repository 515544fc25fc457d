use std::borrow::Cow;

use percent_encoding::percent_decode_str;

/// A request's path, decoded, and without the doubled or trailing slashes that come of joining URLs.
pub struct ProviderPath<'a>(Cow<'a, str>);

impl<'a> ProviderPath<'a> {
    pub fn new(path: &'a str) -> Self {
        let path = percent_decode_str(path).decode_utf8_lossy();
        if !path.contains("//") && !path.ends_with('/') {
            return Self(path);
        }
        let segments = path.split('/').filter(|segment| !segment.is_empty());
        Self(segments.flat_map(|segment| ["/", segment]).collect::<String>().into())
    }

    /// Returns the id in a `/fi/{id}` prefix.
    pub fn institution(&self) -> Option<&str> {
        self.split().map(|(institution, _)| institution)
    }

    /// Returns the path after any `/fi/{id}` prefix.
    pub fn rest(&self) -> &str {
        self.split().map_or(&self.0, |(_, rest)| rest)
    }

    fn split(&self) -> Option<(&str, &str)> {
        let after = self.0.strip_prefix("/fi/")?;
        Some(after.split_at(after.find('/')?))
    }
}
