use mockidp_core::{Refuse, journal::Note, text::quoted};
use mockidp_keys::KeyError;

/// Every reason to send no assertion.
#[derive(Debug)]
pub enum Refusal {
    WrongMethod,
    UnknownServiceProvider(String),
    UnknownInstitution(String),
    UnknownUser(String),
    InsecureAcs,
    NoCertificate,
    Unwritable(String),
    Key(KeyError),
    Cancelled,
    NoPassive,

    NotInProduction,
    BadRequest(String),
    RequestUnsigned,
    BadSignature(String),
    Binding(String),
    AcsNotRegistered { sent: String, registered: Vec<String> },

    UnknownSession,
    SessionEnded { ago: i64 },
}

impl From<KeyError> for Refusal {
    fn from(error: KeyError) -> Self {
        Self::Key(error)
    }
}

impl Refuse for Refusal {
    fn note(&self) -> Note {
        use Refusal::*;
        match self {
            WrongMethod => Note::new("wrong_method", "this method is not offered", "Use GET or POST."),
            UnknownServiceProvider(cause) => Note::new(
                "unknown_service_provider",
                cause,
                "Add yours under [[service_providers]], or in the console.",
            ),
            UnknownInstitution(cause) => Note::new("unknown_institution", cause, "Use an id from [[institutions]]."),
            UnknownUser(cause) => Note::new("unknown_user", cause, "Use an id from [[users]]."),
            InsecureAcs => Note::new(
                "insecure_acs_url",
                "the ACS URL is not https on port 443, which production demands",
                "Give the bank one that is.",
            ),
            NoCertificate => Note::new(
                "no_certificate",
                "the scenario encrypts, and the service provider has no certificate",
                "Give it one.",
            ),
            Unwritable(cause) => Note::new(
                "unwritable",
                format!("the message is not XML: {cause}"),
                "Check the values that the scenario sets.",
            ),
            Key(error) => Note::new("key_failure", error.to_string(), "See the state folder."),
            Cancelled => Note::new("cancelled", "the user cancelled", "Show a message and a way to try again."),
            NoPassive => Note::new(
                "login_required",
                "IsPassive is true, and the browser has no bank session",
                "Ask again without IsPassive.",
            ),

            NotInProduction => Note::new(
                "not_in_production",
                "production has no SP-initiated sign-in: the customer always starts in online banking",
                "Start at /saml/launch, or set sp_initiated = true on the service provider.",
            ),
            BadRequest(cause) => Note::new(
                "bad_authn_request",
                format!("SAMLRequest cannot be read: {cause}"),
                "Send an AuthnRequest in base64, deflated for the Redirect binding.",
            ),
            RequestUnsigned => Note::new(
                "request_unsigned",
                "the AuthnRequest is not signed",
                "Sign it, or set require_signed_requests = false.",
            ),
            BadSignature(cause) => Note::new(
                "bad_request_signature",
                format!("the AuthnRequest's signature does not verify: {cause}"),
                "Sign with the key of the service provider's registered certificate.",
            ),
            Binding(sent) => {
                Note::new("protocol_binding", format!("ProtocolBinding is {}", quoted(sent)), "Ask for HTTP-POST.")
            }
            AcsNotRegistered { sent, registered } => Note::new(
                "acs_not_registered",
                format!("the AuthnRequest names the ACS {}, which is not registered", quoted(sent)),
                format!("Name one of: {}.", registered.join(", ")),
            ),

            UnknownSession => Note::new(
                "unknown_session",
                "there is no such bank session",
                "Load KEEP_ALIVE_URL as it came, with ?t= and the time added.",
            ),
            SessionEnded { ago } => Note::new(
                "session_ended",
                format!("the bank session ended {ago} s ago"),
                "Load KEEP_ALIVE_URL every 5 minutes, and on clicks.",
            ),
        }
    }
}
