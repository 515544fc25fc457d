//! What the console, the control API and the toolkit routes share: errors, JSON bodies and HTTP responses.

mod json;
mod problem;
mod response;

pub use json::{at_its_path, from_value, pretty, read_json, read_json_list};
pub use problem::Problem;
pub use response::{Response, streamed, whole, with_body};
