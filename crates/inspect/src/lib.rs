//! `mockidp inspect`: says what a real provider's message or file is, whether it is valid, and how the mock differs.
//!
//! The input is a real customer's data, so this crate opens no file and no socket, and personal values pass through
//! `mask` before they reach a [`Report`]. Each module imports only from those above it in this table.
//!
//! | Module | Job |
//! |---|---|
//! | `report`, `text` | What was found, and its form for a terminal |
//! | `mask`, `time` | Hides personal values; judges a period of validity |
//! | `read` | Works out what a file holds, however it was pasted or saved |
//! | `compare` | Lists the differences from the mock, with the TOML that would imitate them |
//! | `given` | The provider's files, and the other flags |
//! | `messages` | The checks of each kind of message |

#![deny(missing_docs)]

mod compare;
mod given;
mod mask;
mod messages;
mod read;
mod report;
mod text;
mod time;

pub use compare::{Mock, OpenIdMock};
pub use given::{Certificates, Given, Keys};
pub use report::{Report, Verdict};
pub use time::parse_time;

/// Inspects the bytes of one file.
///
/// # Errors
///
/// Says why the file is nothing that can be inspected. The message repeats none of the file's values.
pub fn inspect(file: &[u8], given: &Given) -> Result<Report, String> {
    messages::inspect_all(&read::read(file)?, given)
}
