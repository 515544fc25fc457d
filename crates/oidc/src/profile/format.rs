use mockidp_core::text;
use mockidp_keys::random;
use schemars::JsonSchema;
use serde::Deserialize;

/// Text around one placeholder: `{alnum:N}`, `{hex:N}` or `{uuid}`, with N from 8 to 64.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
pub struct Format {
    prefix: String,
    /// An alphabet and a length, or else a UUID.
    filling: Option<(&'static [u8], usize)>,
    suffix: String,
}

/// `jwt`, or the format of an opaque token.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
pub enum TokenFormat {
    Jwt,
    Opaque(Format),
}

impl Format {
    pub(super) fn alphanumeric(length: usize) -> Self {
        Self { filling: Some((random::ALPHANUMERIC, length)), ..Self::uuid() }
    }

    pub(super) fn uuid() -> Self {
        Self { prefix: String::new(), filling: None, suffix: String::new() }
    }

    pub fn random(&self) -> String {
        self.spell(&random::bytes::<64>())
    }

    pub fn spell(&self, bytes: &[u8]) -> String {
        let filling = match self.filling {
            Some((alphabet, length)) => random::spell(&bytes[..length.min(bytes.len())], alphabet),
            None => random::spell_uuid(bytes),
        };
        [self.prefix.as_str(), &filling, &self.suffix].concat()
    }
}

impl TryFrom<String> for Format {
    type Error = String;

    fn try_from(written: String) -> Result<Self, String> {
        let parse = || {
            let (prefix, rest) = written.split_once('{')?;
            let (placeholder, suffix) = rest.split_once('}').filter(|(_, suffix)| !suffix.contains('{'))?;
            let length = |digits: &str| digits.parse().ok().filter(|length| (8..=64).contains(length));
            let filling = match placeholder.split_once(':') {
                Some(("alnum", digits)) => Some((random::ALPHANUMERIC, length(digits)?)),
                Some(("hex", digits)) => Some((random::HEX, length(digits)?)),
                None if placeholder == "uuid" => None,
                _ => return None,
            };
            Some(Self { prefix: prefix.to_owned(), filling, suffix: suffix.to_owned() })
        };
        parse().ok_or_else(|| {
            format!(
                "{} must hold one of {{alnum:N}}, {{hex:N}} or {{uuid}}, with N from 8 to 64",
                text::quoted(&written)
            )
        })
    }
}

impl TryFrom<String> for TokenFormat {
    type Error = String;

    fn try_from(written: String) -> Result<Self, String> {
        if written == "jwt" { Ok(Self::Jwt) } else { written.try_into().map(Self::Opaque) }
    }
}
