use mockidp_core::{Refuse, journal::Note, sign_in::UserDisabled, text::quoted};
use mockidp_keys::KeyError;

use crate::settings::AUTHN_CONTEXT;

/// Every reason to send no assertion, or to turn a logout down.
#[derive(Debug)]
pub enum Refusal {
    WrongMethod,
    UnknownServiceProvider(String),
    UnknownInstitution(String),
    UnknownUser(String),
    Unlike(Difference),
    NoCertificate,
    Unwritable(String),
    Key(KeyError),
    Cancelled,
    Disabled(String),

    NotInProduction,
    BadRequest(String),
    /// The request can be read, and breaks a rule of SAML.
    BrokenRule {
        cause: String,
        fix: String,
    },
    Unmet(Demand),
    /// `message` is the name of the message's root element.
    Unsigned {
        message: String,
    },
    BadSignature {
        message: String,
        cause: String,
    },
    Binding(String),
    AcsNotRegistered {
        sent: String,
        registered: Vec<String>,
    },

    NoSingleLogout,
    NoSessionToEnd,
    BadLogoutMessage(String),
    BrokenLogoutRule {
        cause: String,
        fix: String,
    },
    UnknownPrincipal(String),
    UnaskedLogoutResponse,
    LogoutUnconfirmed(String),

    UnknownSession,
    SessionEnded {
        ago: i64,
    },
}

/// Something that works here and would not in production.
#[derive(Debug)]
pub enum Difference {
    InsecureAcs,
    NoEncryption,
    OneSignature { signed: &'static str },
    CertificateDates(String),
    Attribute(String),
    LongRelayState { bytes: usize },
    SpInitiated,
    SingleLogout,
    MetadataUrl,
    KeepAliveWithoutBrowser,
}

/// Something that an AuthnRequest demands and the response would not give.
#[derive(Debug)]
pub enum Demand {
    NameIdFormat { asked: String, issued: String },
    AuthnContext(String),
    Subject(String),
    FreshAndPassive,
}

impl Demand {
    /// Returns the second-level status that declines the request (SAML 2.0 Core, section 3.2.2.2).
    pub fn status(&self) -> &'static str {
        match self {
            Self::NameIdFormat { .. } => "InvalidNameIDPolicy",
            Self::AuthnContext(_) => "NoAuthnContext",
            Self::Subject(_) => "UnknownPrincipal",
            Self::FreshAndPassive => "NoPassive",
        }
    }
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
            Unlike(difference) => difference.note(),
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
            Disabled(user) => UserDisabled(user).note(),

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
            BrokenRule { cause, fix } => Note::new("invalid_authn_request", cause, fix),
            Unmet(demand) => demand.note(),
            Unsigned { message } => Note::new(
                "request_unsigned",
                format!("the {message} is not signed"),
                "Sign it, or set require_signed_requests = false.",
            ),
            BadSignature { message, cause } => Note::new(
                "bad_request_signature",
                format!("the {message}'s signature does not verify: {cause}"),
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

            NoSingleLogout => Note::new(
                "not_in_production",
                "production has no single logout, and this service provider has not asked for it",
                "End the app's own session alone, or set logout_url on the service provider.",
            ),
            NoSessionToEnd => Note::new(
                "no_session",
                "this browser has no bank session at this institution",
                "Launch first, in the same browser. Name any institution but the first with fi.",
            ),
            BadLogoutMessage(cause) => Note::new(
                "bad_logout_message",
                format!("the logout message cannot be read: {cause}"),
                "Send a LogoutRequest or a LogoutResponse in base64, deflated for the Redirect binding.",
            ),
            BrokenLogoutRule { cause, fix } => Note::new("invalid_logout_request", cause, fix),
            UnknownPrincipal(cause) => Note::new(
                "unknown_principal",
                format!("the LogoutRequest ended no session: {cause}"),
                "Send the NameID and the SessionIndex of the assertion.",
            ),
            UnaskedLogoutResponse => Note::new(
                "unasked_logout_response",
                "the LogoutResponse answers no request that is waiting",
                "Answer each LogoutRequest once, within 15 minutes, with its ID as InResponseTo.",
            ),
            LogoutUnconfirmed(cause) => Note::new(
                "logout_refused",
                format!("the app's LogoutResponse does not confirm the logout: {cause}"),
                "End the session that the LogoutRequest names, and answer that request with Success.",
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

impl Refuse for Difference {
    fn note(&self) -> Note {
        match self {
            Self::InsecureAcs => Note::new(
                "insecure_acs_url",
                "the ACS URL is not https on port 443, which production demands",
                "Give the bank one that is.",
            ),
            Self::NoEncryption => Note::new(
                "unencrypted_assertion",
                "the service provider has encryption = \"none\", and production encrypts every assertion",
                "Give it a certificate and remove that setting, to see that the app can decrypt.",
            ),
            Self::OneSignature { signed } => Note::new(
                "one_signature",
                format!("the service provider has sign = \"{signed}\", and production signs both elements"),
                "Remove that setting, to see that the app takes both signatures.",
            ),
            Self::CertificateDates(cause) => Note::new(
                "certificate_not_in_date",
                format!("{cause}, and the assertion is encrypted to it"),
                "Renew it before you give it to the bank. `mockidp certificate` makes one.",
            ),
            Self::Attribute(name) => Note::new(
                "attribute_not_in_production",
                format!("the config adds the attribute {}, which production does not send", quoted(name)),
                "Do not depend on it. Agree with the bank on more data in XML_DATA.",
            ),
            Self::LongRelayState { bytes } => Note::new(
                "long_relay_state",
                format!("RelayState has {bytes} bytes, and SAML allows 80"),
                "Keep the state in the app, and send a short key to it.",
            ),
            Self::SpInitiated => Note::new(
                "sp_initiated",
                "the service provider has sp_initiated = true, and production has no sign-in that the app begins",
                "Make the app work from a launch alone, and remove that setting.",
            ),
            Self::SingleLogout => Note::new(
                "single_logout",
                "the service provider takes part in single logout, and production has none",
                "Make the app end its session by itself, and remove logout_url.",
            ),
            Self::MetadataUrl => Note::new(
                "metadata_url",
                "the metadata was fetched from a URL, and production hands it over as a file",
                "Make the app read a file. `mockidp export` writes one.",
            ),
            Self::KeepAliveWithoutBrowser => Note::new(
                "keep_alive_not_from_browser",
                "no browser made this keep-alive call, and production expects the customer's",
                "Load KEEP_ALIVE_URL as an image in your page, and not from your server.",
            ),
        }
    }
}

impl Refuse for Demand {
    fn note(&self) -> Note {
        match self {
            Self::NameIdFormat { asked, issued } => Note::new(
                "name_id_policy",
                format!("NameIDPolicy asks for the format {}, and the NameID has {issued}", quoted(asked)),
                "Ask for no format, or set name_id_format under [saml].",
            ),
            Self::AuthnContext(asked) => Note::new(
                "authn_context",
                format!("RequestedAuthnContext asks for {}, and the sign-in is {AUTHN_CONTEXT}", quoted(asked)),
                "Leave RequestedAuthnContext out.",
            ),
            Self::Subject(asked) => Note::new(
                "other_subject",
                format!("the AuthnRequest's Subject is {}, and someone else signed in", quoted(asked)),
                "Leave Subject out, or sign that user in with login_hint.",
            ),
            Self::FreshAndPassive => Note::new(
                "force_authn_and_passive",
                "ForceAuthn demands a new sign-in, and IsPassive forbids showing one",
                "Send only one of them.",
            ),
        }
    }
}
