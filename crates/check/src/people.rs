//! Users that the check makes up, so that the app meets someone for the first time.

use mockidp_api::Object;
use serde_json::{Value, json};

use crate::{Stopped, control::Control};

/// Claims that would override what tells one made-up user from another.
const PERSONAL_CLAIMS: [&str; 8] =
    ["sub", "name", "given_name", "family_name", "nickname", "preferred_username", "email", "phone_number"];

/// A made-up user, in the config's shape.
pub struct Person {
    pub id: String,
    record: Object,
}

/// A field of a user that names them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trait {
    Email,
    Username,
    GivenName,
    FamilyName,
    Phone,
    /// SAML's `USER_ID`.
    HostId,
}

const PROFILE: [Trait; 5] = [Trait::Email, Trait::Username, Trait::GivenName, Trait::FamilyName, Trait::Phone];

impl Person {
    /// Makes up someone who differs from the usual user only in what names a person. Roles, the email's domain and
    /// the like stay, so that the app has no new reason to refuse.
    pub fn like(usual: &Object) -> Self {
        let id = format!("check-{}", letters());
        let mut person = Self { id: id.clone(), record: usual.clone() };
        person.record.insert("id".into(), id.into());
        if let Some(Value::Object(claims)) = person.record.get_mut("claims") {
            claims.retain(|name, _| !PERSONAL_CLAIMS.contains(&name.as_str()));
        }
        person.renew_profile();
        person.renew(Trait::HostId);
        person
    }

    /// Changes all that names the person, but for their id.
    pub fn renew_profile(&mut self) {
        if let Some(Value::Array(accounts)) = self.record.get_mut("accounts") {
            for account in accounts.iter_mut().filter_map(Value::as_object_mut) {
                account.insert("nickname".into(), format!("Fund{}", letters()).into());
            }
        }
        for each in PROFILE {
            self.renew(each);
        }
    }

    /// Gives the trait a value that nobody else has.
    pub fn renew(&mut self, which: Trait) {
        let value = match which {
            Trait::Email => {
                let email = self.record.get("email").and_then(Value::as_str).unwrap_or_default();
                format!("check{}@{}", letters(), email.rsplit_once('@').map_or("example.com", |(_, domain)| domain))
            }
            Trait::Username => format!("check{}", letters()),
            Trait::GivenName => format!("Test{}", letters()),
            Trait::FamilyName => format!("Sample{}", letters()),
            Trait::Phone => format!("+1555{}", fastrand::u32(2_000_000..10_000_000)),
            Trait::HostId => fastrand::u64(10_u64.pow(13)..9 * 10_u64.pow(13)).to_string(),
        };
        self.set(which, value.into());
    }

    pub fn get(&self, which: Trait) -> Value {
        self.record.get(which.key()).cloned().unwrap_or_default()
    }

    /// Sets the trait, and each custom claim or attribute that repeated its old value.
    pub fn set(&mut self, which: Trait, value: Value) {
        let old = self.record.insert(which.key().into(), value.clone()).unwrap_or(json!(null));
        for table in ["claims", "attributes"] {
            let custom = self.record.get_mut(table).and_then(Value::as_object_mut);
            for field in custom.into_iter().flat_map(Object::values_mut).filter(|field| **field == old) {
                *field = value.clone();
            }
        }
    }

    /// Gives the person this `sub`.
    pub fn set_subject(&mut self, id: &str) {
        self.record.entry("claims").or_insert_with(|| json!({}))["sub"] = id.into();
    }

    /// Gives the person a bank account for each nickname, and no others.
    pub fn set_accounts(&mut self, nicknames: &[String]) {
        let account =
            |(number, nickname): (u32, &String)| json!({ "nickname": nickname, "number": number.to_string() });
        self.record.insert("accounts".into(), (8001..).zip(nicknames).map(account).collect());
    }

    /// Adds the person to the mock, or brings the mock's record up to date.
    pub async fn save(&self, control: &Control) -> Result<(), Stopped> {
        control.put_user(&self.id, &self.record).await
    }
}

impl Trait {
    fn key(self) -> &'static str {
        match self {
            Self::Email => "email",
            Self::Username => "preferred_username",
            Self::GivenName => "given_name",
            Self::FamilyName => "family_name",
            Self::Phone => "phone_number",
            Self::HostId => "host_id",
        }
    }
}

/// Returns nicknames for bank accounts that nobody else has.
pub fn nicknames(count: usize) -> Vec<String> {
    std::iter::repeat_with(|| format!("Fund{}", letters())).take(count).collect()
}

/// Returns enough random letters that no earlier run has left the same ones in the app's database.
fn letters() -> String {
    std::iter::repeat_with(fastrand::lowercase).take(8).collect()
}
