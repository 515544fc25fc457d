use indexmap::IndexMap;
use mockidp_api::Verb;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    Delay, Feature, Point, Target,
    point::{EDIT_VERBS, feature_needed_at, restrict_verbs},
};
use crate::{Connection, Object, Seconds, json_object};

/// One change to a valid message, at one point.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(transform = restrict_verbs)]
pub struct Fault {
    pub at: Point,
    /// Leaves this fault out on other providers.
    #[serde(default)]
    pub providers: Vec<String>,
    /// Leaves this fault out on providers that lack one of these.
    #[serde(default)]
    pub requires: Vec<Feature>,
    /// Acts only on these passes through the point, counted from 1 within a flow.
    pub attempts: Option<Vec<u32>>,
    /// Acts only in this share of flows, or with `per` of requests.
    #[schemars(range(min = 0, max = 1))]
    pub share: Option<f64>,
    /// What `share` draws for. The default is `flow`.
    pub per: Option<Per>,
    /// Picks the flows or requests of `share`, and the waits of a range in `delay`.
    pub seed: Option<u64>,
    /// Acts only in the next flow after a discovery request that met the scenario, to agree with that document.
    #[serde(default)]
    pub after_discovery: bool,
    /// Only prepares the way for another fault. An app that meets this fault alone has not met the scenario.
    #[serde(default)]
    pub supporting: bool,

    /// Gives fields these values. In text, `${value}` is the old value.
    #[serde(default, deserialize_with = "json_object")]
    pub set: Object,
    /// Takes fields away; `*` takes all.
    #[serde(default)]
    pub remove: Vec<String>,
    /// Moves numbers and times by this many seconds.
    #[serde(default)]
    pub shift: IndexMap<String, i64>,
    /// Repeats a text or a list. In each copy, `${n}` is its number.
    #[serde(default)]
    pub repeat: IndexMap<String, u32>,
    /// Moves all of the message's times back, so that it expired this many seconds ago.
    pub expired: Option<Seconds>,
    /// Like `set`, but after signing.
    #[serde(default, deserialize_with = "json_object")]
    pub tamper: Object,
    /// Signs in another way.
    pub sign: Option<Signing>,
    /// Encrypts the assertion in another way.
    pub encrypt: Option<Encryption>,
    pub forge: Option<Forgery>,
    /// Writes XML text in an unusual way.
    #[serde(default)]
    pub spell: IndexMap<String, Spelling>,
    /// Sends the last response for this user and service provider again.
    #[serde(default)]
    pub replay: bool,
    /// Makes it this many seconds older.
    pub age: Option<Seconds>,
    /// Makes a code used, a token revoked, a client disabled or a session ended.
    #[serde(default)]
    pub revoke: bool,
    /// Answers with this OAuth error, in the provider's own shape.
    pub error: Option<String>,
    /// Answers with this HTTP status.
    #[schemars(range(min = 200, max = 599))]
    pub status: Option<u16>,
    /// Adds or replaces headers of the answer.
    #[serde(default)]
    pub headers: IndexMap<String, String>,
    #[serde(default)]
    pub remove_headers: Vec<String>,
    /// Answers with this text.
    pub body: Option<String>,
    /// Waits this many seconds before answering. With `connection = "hang"`, how long the hang lasts.
    pub delay: Option<Delay>,
    pub connection: Option<Connection>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Per {
    /// One draw decides for all of a flow's requests.
    Flow,
    /// Each request draws anew, so a retry can succeed.
    Request,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Signing {
    /// No signature.
    None,
    /// The right key, with one bit of the signature flipped.
    Corrupt,
    /// A key that was never published, under its own id or certificate.
    UnknownKey,
    /// A key that was never published, under the real key's id or certificate.
    WrongKey,
    /// JWT: a key that was never published, carried in the header.
    EmbeddedKey,
    /// JWT: a key that was never published, at a URL that the header's `jku` names.
    LinkedKey,
    /// JWT: a key that was never published, in a certificate at a URL that the header's `x5u` names.
    LinkedCertificate,
    /// JWT: HS256, with the public key's PEM text as the secret.
    Hs256PublicKey,
    /// JWT: an algorithm that the provider does not list: PS256 in place of RS256, and otherwise RS256.
    OtherAlgorithm,
    /// JWT: a new key, which the JWKS URL lists from then on.
    NextKey,
    /// SAML: the right key, with a certificate that is out of date.
    ExpiredCertificate,
    RsaSha1,
    RsaSha256,
    RsaSha384,
    RsaSha512,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Encryption {
    None,
    /// To a key that the service provider does not hold.
    WrongKey,
    Aes128Cbc,
    Aes256Cbc,
    Aes128Gcm,
    Aes256Gcm,
    TripledesCbc,
}

/// What someone without the bank's key does to a finished SAML response.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Forgery {
    /// An assertion about someone else takes over the real signatures, and hides what they cover inside itself.
    Wrapping,
    /// An unsigned assertion about someone else stands before the real one.
    Sibling,
    /// A comment splits `NameID` and `USER_ID`. The assertion's signature stays valid.
    Comment,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Spelling {
    Cdata,
    /// With a comment in the middle.
    Comment,
}

impl Fault {
    pub(crate) fn is_for(&self, target: &Target) -> bool {
        target.admits(&self.providers, &self.requires).is_ok()
    }

    /// Whether what it does depends on a seeded draw.
    pub(crate) fn draws(&self) -> bool {
        self.share.is_some() || matches!(self.delay, Some(Delay::Range(_)))
    }

    pub(crate) fn needs(&self) -> Option<Feature> {
        if self.opens_access_token() { Some(Feature::JwtAccessToken) } else { feature_needed_at(self.at) }
    }

    /// Whether all that it does is to replace or remove the `id_token` of a token response.
    pub(crate) fn edits_id_token_field(&self) -> bool {
        self.at == Point::Token
            && self.verbs().all(|verb| verb == Verb::Set || verb == Verb::Remove)
            && self.set.keys().chain(&self.remove).all(|name| name == "id_token")
    }

    pub(crate) fn opens_access_token(&self) -> bool {
        self.at == Point::AccessToken && self.verbs().any(|verb| verb != Verb::Age && verb != Verb::Revoke)
    }

    /// Whether it answers in the endpoint's place, so that the request has no effect and can be tried again.
    pub(crate) fn preempts(&self) -> bool {
        self.error.is_some()
            || self.body.is_some()
            || self.status.is_some_and(|status| status >= 400)
            || matches!(self.connection, Some(Connection::Hang | Connection::Reset))
    }

    /// The first verb that it has of those that change fields.
    pub(crate) fn edit_verb(&self) -> Option<Verb> {
        self.verbs().find(|verb| EDIT_VERBS.contains(verb))
    }

    pub(crate) fn verbs(&self) -> impl Iterator<Item = Verb> {
        let verbs = [
            (Verb::Set, !self.set.is_empty()),
            (Verb::Remove, !self.remove.is_empty()),
            (Verb::Shift, !self.shift.is_empty()),
            (Verb::Repeat, !self.repeat.is_empty()),
            (Verb::Expired, self.expired.is_some()),
            (Verb::Tamper, !self.tamper.is_empty()),
            (Verb::Sign, self.sign.is_some()),
            (Verb::Encrypt, self.encrypt.is_some()),
            (Verb::Forge, self.forge.is_some()),
            (Verb::Spell, !self.spell.is_empty()),
            (Verb::Replay, self.replay),
            (Verb::Age, self.age.is_some()),
            (Verb::Revoke, self.revoke),
            (Verb::Error, self.error.is_some()),
            (Verb::Status, self.status.is_some()),
            (Verb::Headers, !self.headers.is_empty()),
            (Verb::RemoveHeaders, !self.remove_headers.is_empty()),
            (Verb::Body, self.body.is_some()),
            (Verb::Delay, self.delay.is_some()),
            (Verb::Hang, self.connection == Some(Connection::Hang)),
            (Verb::Reset, self.connection == Some(Connection::Reset)),
            (Verb::Truncate, self.connection == Some(Connection::Truncate)),
        ];
        verbs.into_iter().filter(|(_, used)| *used).map(|(verb, _)| verb)
    }
}
