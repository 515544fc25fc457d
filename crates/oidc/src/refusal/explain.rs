//! The cause and the fix of each refusal, for the journal and the log.

use mockidp_core::{
    Refuse,
    journal::Note,
    limits,
    scenario::name_of,
    sign_in::UserDisabled as Disabled,
    text::{self, quoted},
};

use super::{Refusal, uri_difference::difference};
use crate::ledger::Kind;

impl Refuse for Refusal {
    fn note(&self) -> Note {
        use Refusal::*;
        let of = |kind: &Kind, what: &str| format!("{}_{what}", kind.name().replace(' ', "_"));
        match self {
            NotInProduction { endpoint, provider, files } => Note::new(
                "not_in_production",
                format!("in production, {provider} has no {endpoint} URL: partners are handed files"),
                format!(
                    "Use {files}/jwks.json and {files}/metadata.json. If a library insists, set discovery = true under [providers.{provider}]."
                ),
            ),
            WrongMethod { sent, allowed } => {
                Note::new("wrong_method", format!("the method is {sent}"), format!("Use {allowed}."))
            }
            WrongContentType { sent } => Note::new(
                "wrong_content_type",
                format!("the content type is {}", quoted(sent)),
                "Send a form, as application/x-www-form-urlencoded.",
            ),
            JsonBody => {
                Note::new("json_body", "the body is JSON", "Send a form, as application/x-www-form-urlencoded.")
            }
            BadJson(cause) => {
                Note::new("bad_json", format!("the body is not a JSON object: {cause}"), "Send valid JSON, or a form.")
            }
            Missing(name) => Note::new("missing_parameter", format!("{name} is missing"), format!("Send {name}.")),
            VerifierInQuery => InQuery("code_verifier").note(),
            InQuery(name) | CredentialInQuery(name) => {
                Note::new("parameter_in_query", format!("{name} is in the query string"), "Send it in the body.")
            }
            Repeated(name) => {
                Note::new("repeated_parameter", format!("{} was sent twice", quoted(name)), "Send each parameter once.")
            }
            TooLong(name) => Note::new(
                "parameter_too_long",
                format!("{} is longer than {} bytes", quoted(name), limits::PARAMETER_BYTES),
                "Keep large values in your app, and send a reference.",
            ),
            UnknownInstitution(cause) => Note::new("unknown_institution", cause, "Use an id from [[institutions]]."),
            Key(error) => Note::new("key_failure", error.to_string(), "See the state folder."),

            WrongAddress(wrong) => wrong.note(),
            SecretExposed(name) => Note::new(
                "secret_in_url",
                format!("{name} is in the URL or goes through the browser, where it is logged and can be read"),
                "Send it only from your server, in the Authorization header or the body (RFC 6749, section 2.3.1).",
            ),

            UnknownClient { id, provider } => Note::new(
                "unknown_client",
                format!("{provider} has no client {}", quoted(id)),
                "Use the client id that mockidp printed at its start, or add yours under [[clients]].",
            ),
            ClientOfOtherProvider { id, owner } => Note::new(
                "client_of_other_provider",
                format!("client {} belongs to {owner}", quoted(id)),
                "Use that provider's URLs, or this one's client.",
            ),
            SecretAsId => {
                Note::new("secret_as_client_id", "the client id is a client's secret", "Swap the id and the secret.")
            }
            ClientDisabled => Note::new("client_disabled", "the client is disabled", "Enable it, or use another."),
            NoCredentials => Note::new(
                "no_credentials",
                "the request names no client",
                "Send the client id and secret by HTTP Basic.",
            ),
            MalformedBasic => Note::new(
                "malformed_basic",
                "the Authorization header is not Basic with id:secret in base64",
                "The base64 command wraps past 57 bytes: use base64 -w0, or curl -u id:secret.",
            ),
            TwoAuthMethods => Note::new(
                "two_auth_methods",
                "a secret is in both the header and the body",
                "Use one (RFC 6749, section 2.3).",
            ),
            TwoClientIds => Note::new(
                "two_client_ids",
                "client_id differs from the client that the request names elsewhere",
                "Use one client.",
            ),
            AuthMethodNotOffered { used, offered } => Note::new(
                "auth_method_not_offered",
                format!("the client authenticated by {}", name_of(used)),
                format!("Use {}.", offered.iter().map(name_of).collect::<Vec<_>>().join(" or ")),
            ),
            SecretMissing => {
                Note::new("secret_missing", "the client is confidential and sent no secret", "Send its secret.")
            }
            SecretUnexpected => Note::new(
                "secret_unexpected",
                "the client is public and sent a secret",
                "Send client_id alone, with PKCE.",
            ),
            WrongSecret { hint } => Note::new(
                "wrong_secret",
                format!("the client secret is wrong{hint}"),
                "Copy it again from the console or the config.",
            ),
            AssertionMissing => Note::new(
                "client_assertion_missing",
                "the client has a public_key and no secret, and did not send a client_assertion alone",
                "Authenticate by private_key_jwt.",
            ),
            AssertionUnchecked => Note::new(
                "client_assertion_unchecked",
                "client_assertion cannot count: the client has no public_key, or a secret was sent too",
                "Give the client a public_key, and authenticate in one way.",
            ),
            BadAssertion(cause) => Note::new(
                "bad_client_assertion",
                format!("client_assertion is not valid: {cause}"),
                "Sign a new JWT for each request, with iss, sub, aud, exp and jti (RFC 7523, section 3).",
            ),
            GrantNotAllowed(grant) => Note::new(
                "grant_not_allowed",
                format!("the client may not use {grant}"),
                "Add it to the client's grants.",
            ),
            NotItsToken { owner } => Note::new(
                "not_its_token",
                format!("the token was issued to client {}", quoted(owner)),
                "Revoke it as that client (RFC 7009, section 2.1).",
            ),
            PublicClientNotAllowed => {
                Note::new("public_client", "a public client cannot do this", "Use a client that has a secret.")
            }
            PublicClientUnlikeProduction(provider) => Note::new(
                "public_client",
                format!("the client has no secret, and in production {provider} gives every partner one"),
                "Give the client a secret, and redeem codes on your server.",
            ),

            BadRedirectUri(cause) => {
                Note::new("bad_redirect_uri", format!("the redirect URI {cause}"), "Send your callback's absolute URI.")
            }
            RedirectNotRegistered { parameter, sent, registered } => {
                let cause = match text::nearest(sent, registered.iter().map(String::as_str), 1).first() {
                    Some(nearest) => format!(
                        "{parameter} differs from the registered one by {}: sent {}, registered {}",
                        difference(sent, nearest),
                        quoted(sent),
                        quoted(nearest)
                    ),
                    None => format!("the client has no {parameter}s, so {} cannot match", quoted(sent)),
                };
                Note::new(
                    "redirect_uri_not_registered",
                    cause,
                    format!("Send it exactly as registered, or add it to the client's {parameter}s."),
                )
            }
            InsecureRedirect { scheme } => Note::new(
                "http_redirect_uri",
                format!("redirect_uri uses {scheme}, and production demands https"),
                "Register an https URI with the bank.",
            ),
            ResponseType { sent, offered } => Note::new(
                "response_type",
                format!("response_type is {}", quoted(sent)),
                send_one("response_type", offered),
            ),
            ResponseMode { sent, response_type, offered } => Note::new(
                "response_mode",
                format!("response_mode {} is not offered for response_type={response_type}", quoted(sent)),
                send_one("response_mode", offered),
            ),
            RequestObject(name) => {
                Note::new("request_object", format!("the {name} parameter is not offered"), "Send plain parameters.")
            }
            NoState => Note::new(
                "no_state",
                "no state was sent",
                "Send a random state and check it on return, or another site can sign your users in as someone else.",
            ),
            StateCharacters(sent) => Note::new(
                "state_characters",
                format!("state {} does not match ^[a-zA-Z0-9\\-_]+$", quoted(sent)),
                "Use base64url without padding.",
            ),
            ScopeMissing(scope) => {
                Note::new("scope_missing", format!("scope lacks {scope}"), "Add it, with spaces between scopes.")
            }
            ScopeUnknown { sent, known } => Note::new(
                "scope_unknown",
                format!("scope {} is not offered", quoted(sent)),
                format!("Choose from: {}.", known.join(" ")),
            ),
            ScopeWidened(scope) => Note::new(
                "scope_widened",
                format!("scope {} was never granted", quoted(scope)),
                "A refresh can only narrow the scope.",
            ),
            PromptConflict => Note::new("prompt_conflict", "prompt has none and another value", "Send none alone."),
            MaxAge(sent) => {
                Note::new("max_age", format!("max_age is {}", quoted(sent)), "Send a whole number of seconds.")
            }
            PkceRequired => Note::new(
                "pkce_required",
                "code_challenge is missing, and this client must use PKCE",
                "Send code_challenge and code_challenge_method=S256.",
            ),
            PkceMethod { sent, offered } => Note::new(
                "pkce_method",
                format!("code_challenge_method is {} (left out, it means plain)", quoted(sent)),
                format!("Use {offered}."),
            ),
            MalformedPkce { parameter, flaw } => Note::new(
                "pkce_malformed",
                format!(
                    "{parameter} has {flaw}; it must have 43 to 128 characters, from A-Z a-z 0-9 - . _ ~ (RFC 7636, section 4)"
                ),
                "Use base64url without padding: translate + and / rather than deleting them. An S256 challenge has exactly 43.",
            ),
            LoginRequired(cause) => cause.note(),
            Cancelled => Note::new("cancelled", "the user cancelled", "Show a message and a way to try again."),

            GrantType { sent, offered } => Note::new(
                "grant_type",
                format!("grant_type {} is not offered", quoted(sent)),
                format!("Use {offered}."),
            ),
            UnknownUsername => {
                Note::new("unknown_user", "username names no user", "Send a user's id or email address.")
            }
            WrongPassword { user } => Note::new(
                "wrong_password",
                format!("the password of user {} is wrong", quoted(user)),
                "Send the one in their record. For a user with none it is the word password.",
            ),
            CredentialTest => Note::new(
                "credential_test",
                "this is the credential test, and the credentials are good",
                "Nothing: invalid_grant is the passing answer.",
            ),
            Unknown { kind, overflow } => Note::new(
                &of(kind, "unknown"),
                format!("this {} was never issued, or not since the last restart or reset{overflow}", kind.name()),
                "Send it unchanged, or sign in again.",
            ),
            WrongKind { kind, actual } => Note::new(
                &of(kind, "wrong_kind"),
                format!("the {actual} was sent in place of the {}", kind.name()),
                format!("Send the {}.", kind.name()),
            ),
            OtherProvider { kind, issuer } => Note::new(
                &of(kind, "of_other_provider"),
                format!("the {} was issued by {issuer}", kind.name()),
                "Use that provider's URLs.",
            ),
            OtherClient { kind, owner } => Note::new(
                &of(kind, "of_other_client"),
                format!("the {} was issued to client {}", kind.name(), quoted(owner)),
                "Use one client for the whole flow.",
            ),
            Expired { kind, ago, lifetime } => Note::new(
                &of(kind, "expired"),
                format!("{0} expired {ago} s ago; {0}s live {lifetime} s", kind.name()),
                if *kind == Kind::Code { "Redeem the code as soon as it arrives." } else { "Get a new one." },
            ),
            Replayed { kind, ago } => Note::new(
                &of(kind, "used"),
                format!(
                    "the {} was already used {ago} s ago, so every token that came from it is now revoked",
                    kind.name()
                ),
                if *kind == Kind::Code {
                    "Redeem each code once. Does the callback run twice?"
                } else {
                    "Store the new refresh token after each refresh."
                },
            ),
            Revoked { kind, reason } => {
                Note::new(&of(kind, "revoked"), format!("the {} is revoked: {reason}", kind.name()), "Sign in again.")
            }
            SignInOfDisabledUser(user) | GrantOfDisabledUser(user) | UserDisabled { user, .. } => Disabled(user).note(),
            UserDeleted { kind, user } => Note::new(
                "user_deleted",
                format!("the {} is of user {}, who has been deleted", kind.name(), quoted(user)),
                "Production would refuse it. To see that, disable the user in place of deleting them, or use --strict.",
            ),
            CodeForfeit => Note::new(
                "code_used",
                "the code was spent by an earlier request, which was refused",
                "A code gets one try. Mend that request, and sign in again.",
            ),
            RedirectChanged { sent, authorized } => Note::new(
                "redirect_uri_changed",
                format!(
                    "redirect_uri differs from the authorize request's by {}: sent {}, authorized {}",
                    difference(sent, authorized),
                    quoted(sent),
                    quoted(authorized)
                ),
                "Send the same text in both requests.",
            ),
            VerifierMissing => Note::new(
                "verifier_missing",
                "the authorize request had a code_challenge, and code_verifier is missing",
                "Send the verifier.",
            ),
            VerifierUnexpected => Note::new(
                "verifier_unexpected",
                "code_verifier was sent, and the authorize request had no code_challenge",
                "Send both or neither.",
            ),
            VerifierWrong { expected, actual } => Note::new(
                "verifier_wrong",
                format!("code_verifier gives the challenge {actual}, and the authorize request sent {expected}"),
                "Keep the verifier with the browser's session. The challenge is base64url of its raw SHA-256 bytes.",
            ),

            Device(refusal) => refusal.note(),
            BadGrantAssertion(cause) => Note::new(
                "bad_assertion",
                format!("assertion is not valid: {cause}"),
                "Sign a JWT with the client's key, or by HS256 with its secret. It needs the client's id as iss, a user as sub, aud and exp (RFC 7523, section 3).",
            ),
            Traded { parameter, cause } => {
                let note = cause.note();
                Note { cause: format!("{parameter} is not valid: {}", note.cause), ..note }
            }
            TokenType { parameter, sent, offered } => {
                Note::new("token_type", format!("{parameter} is {}", quoted(sent)), send_one(parameter, offered))
            }
            IdTokenExpired { ago } => {
                Note::new("id_token_expired", format!("the ID token expired {ago} s ago"), "Get a new one.")
            }
            UnknownSubject(subject) => Note::new(
                "unknown_user",
                format!("the sub {} is no user's", quoted(subject)),
                "Name a user who exists, by their sub, id or email address.",
            ),
            TooManyActors(most) => Note::new(
                "too_many_actors",
                format!("subject_token names {most} actors already"),
                "Exchange a token from earlier in the chain.",
            ),

            NoAccessToken { hint } => Note::new(
                "no_access_token",
                format!("there is no access token{hint}"),
                "Send Authorization: Bearer TOKEN.",
            ),
            TokenSentTwice => Note::new(
                "access_token_sent_twice",
                "the request carries an access token in more than one place",
                "Send it once, as Authorization: Bearer TOKEN (RFC 6750, section 2).",
            ),
            TokenInUnreadBody => Note::new(
                "access_token_in_body",
                "the access token is in a body that is not a posted form, which servers do not read",
                "Send Authorization: Bearer TOKEN, or POST it as application/x-www-form-urlencoded (RFC 6750, section 2.2).",
            ),
            NoUser => Note::new(
                "no_user",
                "the access token was issued without a user or without the openid scope",
                "Use one from a sign-in with scope openid.",
            ),
            TransactionId(sent) => Note::new(
                "transaction_id",
                sent.as_ref().map_or("the transactionId header is missing".into(), |sent| {
                    format!("transactionId {} is not a UUID", quoted(sent))
                }),
                "Send a new UUID in it with each call: the API reference demands one.",
            ),
            BadQuery(sent) => Note::new(
                "bad_query",
                format!("the query has {}", quoted(sent)),
                "Only $expand=contactMethods,postalAddresses is known.",
            ),
            AnotherUser => Note::new(
                "another_user",
                "the id is another user's",
                "Use the sub of the ID token that came with this access token.",
            ),
            NoSuchUser(id) => Note::new(
                "no_such_user",
                format!("this client knows no user {} at this institution", quoted(id)),
                "Use the ID token's sub.",
            ),
            LogoutUnconfirmed(cause) => Note::new(
                "logout_unconfirmed",
                format!("{cause}, so the user must confirm the logout"),
                "Send the signed-in user's ID token as id_token_hint (RP-Initiated Logout, section 2).",
            ),
            NoAccountDetails => Note::new(
                "no_account_details",
                "the details of one account are not imitated",
                "Ask for /accounts, which lists them all.",
            ),
            BadIdTokenHint => Note::new(
                "bad_id_token_hint",
                "id_token_hint is not an ID token that this provider signed",
                "Send the ID token unchanged.",
            ),
        }
    }
}

/// Says which values a parameter may have.
fn send_one(parameter: &str, offered: &[&str]) -> String {
    if offered.is_empty() {
        return format!("No {parameter} would work: see the provider's grants and response_modes.");
    }
    format!("Send {parameter}={}.", offered.join(" or "))
}
