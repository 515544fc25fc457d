//! Alters a finished response, as someone could who has seen it in the clear and holds no signing key.
//!
//! The forger can move a signature, keep it or drop it. It can encrypt, since the app's certificate is public.

use mockidp_core::{
    Object,
    scenario::{Forgery, Spelling},
};

use super::{
    content::new_id,
    genuine::{Genuine, Packed, Packer},
};
use crate::{
    Issued,
    message::{Assertion, response},
    refusal::Refusal,
    settings::EMAIL_FORMAT,
};

const FORGED_USER_ID: &str = "99999999999999";
/// The forged id for a customer whose real one is [`FORGED_USER_ID`].
const OTHER_FORGED_USER_ID: &str = "88888888888888";

/// What the flow's `forge` and `tamper` verbs ask for. Each object is the tampered form of a genuine one.
pub(super) struct Forger {
    pub forgery: Option<Forgery>,
    pub fields: Option<Object>,
    pub attributes: Option<Object>,
    pub envelope: Option<Object>,
}

/// The parts of the response that the forger sends.
struct Forged<'a> {
    envelope: Object,
    signature: &'a str,
    /// Markup to hide in the response's `Extensions`.
    hidden: String,
    assertions: Packed,
}

impl Forger {
    pub fn is_idle(&self) -> bool {
        self.forgery.is_none() && self.fields.is_none() && self.attributes.is_none() && self.envelope.is_none()
    }

    pub fn alter(self, genuine: &Genuine<'_>) -> Result<Issued, Refusal> {
        let mut forged = Forged {
            envelope: self.envelope.unwrap_or_else(|| genuine.envelope.clone()),
            signature: &genuine.response_signature,
            hidden: String::new(),
            assertions: genuine.packed.clone(),
        };
        let mut assertion = genuine.assertion.clone();
        if self.fields.is_some() || self.attributes.is_some() {
            assertion.fields = self.fields.unwrap_or(assertion.fields);
            assertion.attributes = self.attributes.unwrap_or(assertion.attributes);
            forged.assertions = genuine.packer.pack(assertion.to_xml(&genuine.assertion_signature, ""))?;
        }
        match self.forgery {
            None => {}
            Some(Forgery::Sibling) => forged.add_sibling(assertion, genuine)?,
            Some(Forgery::Wrapping) => forged.wrap(assertion, genuine)?,
            Some(Forgery::Comment) => forged.split_ids(assertion, genuine)?,
        }
        Ok(Issued {
            xml: response(&forged.envelope, forged.signature, &forged.hidden, &forged.assertions.wire),
            plain_xml: response(&forged.envelope, "", "", &forged.assertions.plain),
        })
    }
}

impl Forged<'_> {
    /// Puts an unsigned assertion about someone else before the real one.
    fn add_sibling(&mut self, assertion: Assertion<'_>, genuine: &Genuine<'_>) -> Result<(), Refusal> {
        let sibling = genuine.packer.pack(about_someone_else(assertion).to_xml("", ""))?;
        self.assertions.wire.insert_str(0, &sibling.wire);
        self.assertions.plain.insert_str(0, &sibling.plain);
        self.drop_broken_signature(genuine);
        Ok(())
    }

    /// Gives each signature to a forged element, and hides the element that it covers inside, where it still verifies.
    fn wrap(&mut self, assertion: Assertion<'_>, genuine: &Genuine<'_>) -> Result<(), Refusal> {
        let covered = genuine.assertion.to_xml("", "");
        let wrapper = about_someone_else(assertion).to_xml(&genuine.assertion_signature, &covered);
        self.assertions = genuine.packer.pack(wrapper)?;
        if !self.signature.is_empty() {
            self.hidden = response(&genuine.envelope, "", "", &genuine.packed.wire);
            self.envelope.insert("id".into(), new_id().into());
        }
        Ok(())
    }

    /// Puts a comment into the middle of `NameID` and `USER_ID`. A signature ignores comments, but not new ciphertext.
    fn split_ids(&mut self, mut assertion: Assertion<'_>, genuine: &Genuine<'_>) -> Result<(), Refusal> {
        for name in ["name_id", "USER_ID"] {
            assertion.spellings.insert(name.to_owned(), Spelling::Comment);
        }
        self.assertions = genuine.packer.pack(assertion.to_xml(&genuine.assertion_signature, ""))?;
        if matches!(genuine.packer, Packer::Encrypted(_)) {
            self.drop_broken_signature(genuine);
        }
        Ok(())
    }

    /// Drops the response's signature, which no longer verifies, unless it is the only one that the forger has.
    fn drop_broken_signature(&mut self, genuine: &Genuine<'_>) {
        if !genuine.assertion_signature.is_empty() {
            self.signature = "";
        }
    }
}

fn about_someone_else(mut assertion: Assertion<'_>) -> Assertion<'_> {
    let real_ids = [assertion.fields.get("name_id"), assertion.attributes.get("USER_ID")];
    let is_taken = real_ids.into_iter().flatten().any(|id| id == FORGED_USER_ID);
    let user_id = if is_taken { OTHER_FORGED_USER_ID } else { FORGED_USER_ID };
    assertion.fields.insert("id".into(), new_id().into());
    let is_email = assertion.fields.get("name_id_format").is_some_and(|format| format == EMAIL_FORMAT);
    let name_id = if is_email { format!("{user_id}@example.com") } else { user_id.to_owned() };
    assertion.fields.insert("name_id".into(), name_id.into());
    assertion.attributes.insert("USER_ID".into(), user_id.into());
    assertion
}
