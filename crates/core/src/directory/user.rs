use indexmap::IndexMap;
use mockidp_keys::{random, sha256};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};
use serde_json::Value;

use crate::{Invalid, Object, json_object, plain, source::dates_to_text, text};

/// A person who can sign in, at every provider and institution.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct User {
    /// What `login_hint` names.
    pub id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub given_name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub middle_name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub family_name: Option<String>,
    /// The default is the id.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub preferred_username: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub email: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub phone_number: Option<String>,
    #[serde(deserialize_with = "date_or_blank", skip_serializing_if = "Option::is_none")]
    pub birthdate: Option<Date>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub address: Option<Address>,
    pub accounts: Vec<Account>,
    pub user_type: UserType,
    /// The alphanumeric id on the institution's host system: SAML's `USER_ID`. The default is derived from the id.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub host_id: Option<String>,
    /// For sign-in pages that ask for one. The default is `password`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub password: Option<String>,
    /// More claims, or other values for the usual ones.
    #[serde(deserialize_with = "json_object", skip_serializing_if = "Object::is_empty")]
    pub claims: Object,
    /// SAML's `XML_DATA`, in place of the service provider's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub xml_data: Option<String>,
    /// More SAML attributes.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub attributes: IndexMap<String, AttributeValues>,
    /// A closed customer, who cannot sign in and whose tokens are refused.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub disabled: bool,
    /// The memory that a grant keeps alive by holding this record. It is 0 for the config's users, who stay anyway.
    #[serde(skip)]
    pub bytes: usize,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum UserType {
    #[default]
    Retail,
    Business,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Account {
    pub nickname: String,
    pub number: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Address {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub street_address: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub locality: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub region: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub postal_code: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub country: Option<String>,
}

/// The text of an attribute, or a list of texts for an attribute with several values.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "an attribute is text or a list of texts. Put a number in quotes, to keep all its digits"
)]
pub enum AttributeValues {
    One(String),
    Many(Vec<String>),
}

impl AttributeValues {
    pub fn all(&self) -> &[String] {
        match self {
            Self::One(value) => std::slice::from_ref(value),
            Self::Many(values) => values,
        }
    }
}

/// A day, written YYYY-MM-DD.
#[derive(Clone, Copy, Debug, JsonSchema)]
#[schemars(extend("format" = "date"))]
pub struct Date(#[schemars(with = "String")] pub jiff::civil::Date);

impl User {
    pub fn full_name(&self) -> Option<String> {
        let parts: Vec<_> = [&self.given_name, &self.family_name].into_iter().flatten().map(String::as_str).collect();
        (!parts.is_empty()).then(|| parts.join(" "))
    }

    pub fn username(&self) -> &str {
        self.preferred_username.as_deref().unwrap_or(&self.id)
    }

    pub fn host_id(&self) -> String {
        let derived = || random::spell(&sha256(format!("host id\0{}", self.id).as_bytes())[..14], b"0123456789");
        self.host_id.clone().unwrap_or_else(derived)
    }

    /// Returns twelve lower-case letters and digits that are always the same for this user at this institution.
    pub(crate) fn key_at(&self, institution: &str) -> String {
        let digest = sha256(format!("user key\0{institution}\0{}", self.id).as_bytes());
        random::spell(&digest[..12], b"abcdefghijklmnopqrstuvwxyz0123456789")
    }

    /// Sets `bytes`, for a record that is made while running.
    #[must_use]
    pub fn weighed(self) -> Self {
        Self { bytes: crate::weight::of_struct(&self), ..self }
    }

    pub fn to_object(&self) -> Object {
        serde_json::from_value(serde_json::json!(self)).expect("a struct serializes as an object")
    }

    /// Returns the user as it is to be stored: valid, and with blank fields left out.
    ///
    /// An empty `password` or `xml_data` has a meaning, and stays. So does an empty value in `claims` or `attributes`.
    pub fn checked(mut self) -> Result<Self, Invalid> {
        let names = [&mut self.given_name, &mut self.middle_name, &mut self.family_name, &mut self.preferred_username];
        names.into_iter().for_each(drop_blank);
        [&mut self.email, &mut self.phone_number, &mut self.host_id].into_iter().for_each(drop_blank);
        self.address = self.address.and_then(Address::without_blanks);
        self.validate()?;
        Ok(self)
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        if self.id.is_empty() || self.id.trim() != self.id {
            return Err(Invalid::new("id", "every user needs one, with no space at either end"));
        }
        if self.host_id.as_ref().is_some_and(|id| id.is_empty() || !id.chars().all(|c| c.is_ascii_alphanumeric())) {
            return Err(Invalid::new("host_id", "it must be letters and digits, as in production"));
        }
        // Every field but the claims must be fit for XML, because it can end up in a SAML assertion.
        let object = self.to_object();
        let fields = object.iter().filter(|(name, _)| *name != "claims");
        fields.into_iter().try_for_each(|(name, value)| fits_xml(value).map_err(|invalid| invalid.within(name)))
    }
}

impl Address {
    fn without_blanks(mut self) -> Option<Self> {
        let mut parts =
            [&mut self.street_address, &mut self.locality, &mut self.region, &mut self.postal_code, &mut self.country];
        for part in &mut parts {
            drop_blank(part);
        }
        parts.iter().any(|part| part.is_some()).then_some(self)
    }
}

fn drop_blank(field: &mut Option<String>) {
    field.take_if(|text| text::trimmed(text).is_empty());
}

fn date_or_blank<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Date>, D::Error> {
    match Value::deserialize(deserializer)? {
        Value::String(text) if text.trim().is_empty() => Ok(None),
        value => Option::deserialize(value).map_err(D::Error::custom),
    }
}

impl Date {
    /// Someone born on 29 February comes of age on 1 March.
    pub fn years_until(self, today: jiff::civil::Date) -> i16 {
        today.year() - self.0.year() - i16::from((today.month(), today.day()) < (self.0.month(), self.0.day()))
    }
}

impl Serialize for Date {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

impl<'de> Deserialize<'de> for Date {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut value = Value::deserialize(deserializer)?;
        dates_to_text(&mut value);
        let written = plain(&value);
        let date = written.trim().parse().ok().filter(|_| written.trim().len() == 10);
        date.map(Self).ok_or_else(|| {
            D::Error::custom(format!("{} is not a day written YYYY-MM-DD, such as 1990-01-15", text::quoted(&written)))
        })
    }
}

/// Checks every key and text in a value.
pub fn fits_xml(value: &Value) -> Result<(), Invalid> {
    let here = |cause| Invalid { path: Vec::new(), cause };
    match value {
        Value::String(text) => text::check_xml_text(text).map_err(here),
        Value::Array(items) => items
            .iter()
            .enumerate()
            .try_for_each(|(index, item)| fits_xml(item).map_err(|invalid| invalid.within(index))),
        Value::Object(fields) => fields.iter().try_for_each(|(name, field)| {
            text::check_xml_text(name)
                .map_err(here)
                .and_then(|()| fits_xml(field))
                .map_err(|invalid| invalid.within(name))
        }),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::Date;

    #[test]
    fn a_year_is_complete_on_the_birthday_and_for_a_leap_day_on_the_first_of_march() {
        assert_eq!(Date(date(2008, 6, 15)).years_until(date(2026, 6, 14)), 17);
        assert_eq!(Date(date(2008, 6, 15)).years_until(date(2026, 6, 15)), 18);
        assert_eq!(Date(date(2008, 2, 29)).years_until(date(2026, 2, 28)), 17);
        assert_eq!(Date(date(2008, 2, 29)).years_until(date(2026, 3, 1)), 18);
    }
}
