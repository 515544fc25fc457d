use crate::{Refuse, journal::Note, text};

/// The cause of turning away the closed customer with this id, in every protocol.
pub struct UserDisabled<'a>(pub &'a str);

impl Refuse for UserDisabled<'_> {
    fn note(&self) -> Note {
        Note::new(
            "user_disabled",
            format!("user {} is disabled, as a closed customer is", text::quoted(self.0)),
            "Your app should end their session and show a message. To let them in again, enable the user.",
        )
    }
}
