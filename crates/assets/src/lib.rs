//! The built-in scenarios and pages, embedded at build time.

use std::sync::LazyLock;

use include_dir::{Dir, include_dir};
use minijinja::{AutoEscape, Environment, Error, Output, State, Value, value::Serde};

static SCENARIOS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/scenarios");
static WEB: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/web");

/// The name and TOML text of each built-in scenario.
pub fn scenarios() -> impl Iterator<Item = (&'static str, &'static str)> {
    SCENARIOS.files().filter_map(|file| {
        let name = file.path().to_str()?.strip_suffix(".toml")?;
        Some((name, file.contents_utf8()?))
    })
}

/// The text of a file under `web/`.
pub fn web_file(path: &str) -> Option<&'static str> {
    WEB.get_file(path)?.contents_utf8()
}

/// Renders a template under `web/`. Values are escaped for HTML when its name ends in `.html`.
pub fn render(template: &str, context: &impl serde::Serialize) -> Result<String, String> {
    TEMPLATES
        .get_template(template)
        .and_then(|template| template.render(Serde(context)))
        .map_err(|error| format!("cannot render {template}: {error}"))
}

static TEMPLATES: LazyLock<Environment<'static>> = LazyLock::new(|| {
    let mut environment = Environment::new();
    environment.set_loader(|name| Ok(web_file(name).map(str::to_owned)));
    environment.set_formatter(write_value);
    environment
});

/// Unlike minijinja's own escaping, this leaves `/` alone: scripts pick URLs and base64 out of forms by pattern.
fn write_value(output: &mut Output, state: &mut State, value: &Value) -> Result<(), Error> {
    let Some(mut rest) = value.as_str().filter(|_| !value.is_safe() && *state.auto_escape() == AutoEscape::Html) else {
        return minijinja::escape_formatter(output, state, value);
    };
    const SPECIAL: &[u8] = b"&<>\"'\r";
    // A vectorized search counts for the 16 KB of a SAML response.
    let has_special = SPECIAL.iter().any(|byte| memchr::memchr(*byte, rest.as_bytes()).is_some());
    while has_special && let Some(at) = rest.bytes().position(|byte| SPECIAL.contains(&byte)) {
        output.write_str(&rest[..at])?;
        output.write_str(match rest.as_bytes()[at] {
            b'&' => "&amp;",
            b'<' => "&lt;",
            b'>' => "&gt;",
            b'"' => "&quot;",
            b'\'' => "&#39;",
            _ => "&#13;",
        })?;
        rest = &rest[at + 1..];
    }
    Ok(output.write_str(rest)?)
}
