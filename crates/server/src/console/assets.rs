//! The stylesheets, scripts and images that are built into the binary.

use mockidp_core::Answer;

pub fn asset(path: &str) -> Option<Answer> {
    if path == "/favicon.ico" {
        return Some(Answer::empty(204));
    }
    let file = mockidp_assets::web_file(path.strip_prefix('/').filter(|path| path.starts_with("assets/"))?)?;
    Some(Answer::bytes(200, content_type(path), file))
}

pub fn content_type(name: &str) -> &'static str {
    match name.rsplit('.').next() {
        Some("json") => "application/json",
        Some("xml") => "application/samlmetadata+xml",
        Some("pem") => "application/x-pem-file",
        Some("css") => "text/css; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/plain; charset=utf-8",
    }
}
