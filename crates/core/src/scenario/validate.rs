//! Refuses a fault that could not do what its author meant.

use http::{HeaderName, HeaderValue};
use serde_json::Value;

use super::{Delay, Fault, Feature, Per, Point, Signing, name_of, point};
use crate::{Invalid, directory::fits_xml, limits, text};

const PLACEHOLDERS: [&str; 5] = ["value", "n", "today", "user_key", "other_fi_id"];

impl Fault {
    pub(super) fn validate(&self) -> Result<(), Invalid> {
        self.validate_verbs()?;
        self.validate_fields()?;
        self.validate_values()?;
        self.validate_ranges()?;
        self.validate_headers()?;
        self.validate_signing()
    }

    fn is_saml(&self) -> bool {
        point::feature_needed_at(self.at) == Some(Feature::Saml)
    }

    fn validate_verbs(&self) -> Result<(), Invalid> {
        let allowed = point::verbs_at(self.at);
        let takes = || format!("`{}` takes {}", name_of(&self.at), point::verb_keys_at(self.at).join(", "));
        if let Some(verb) = self.verbs().find(|verb| !allowed.contains(verb)) {
            return Err(Invalid::new(verb.key(), format!("this verb does nothing here: {}", takes())));
        }
        if self.verbs().next().is_none() {
            return Err(Invalid::new("at", format!("the fault has no verb: {}", takes())));
        }
        if self.opens_access_token() && (self.age.is_some() || self.revoke) {
            let cause = "`age` and `revoke` act later than the other verbs. Give them a fault of their own";
            return Err(Invalid::new("at", cause));
        }
        // A SAML form is still posted under a bad status.
        let stands_in = self.preempts() && self.error.is_none() && self.at != Point::SamlPost;
        match self.edit_verb() {
            Some(verb) if stands_in || self.body.is_some() => Err(Invalid::new(
                verb.key(),
                "this fault's own answer has no fields to change. Put them in `body`, or change those of an `error`",
            )),
            _ => Ok(()),
        }
    }

    fn validate_fields(&self) -> Result<(), Invalid> {
        let Some(known) = point::fields_at(self.at) else { return Ok(()) };
        let named: [(_, Vec<_>); 6] = [
            ("set", self.set.keys().collect()),
            ("tamper", self.tamper.keys().collect()),
            ("remove", self.remove.iter().filter(|name| *name != "*").collect()),
            ("shift", self.shift.keys().collect()),
            ("repeat", self.repeat.keys().collect()),
            ("spell", self.spell.keys().collect()),
        ];
        for (verb, names) in named {
            if let Some(name) = names.into_iter().find(|name| !known.contains(&name.split('.').next().unwrap_or(name)))
            {
                return Err(Invalid::new(verb, text::unknown("field", name, known.iter().copied())));
            }
        }
        Ok(())
    }

    fn validate_values(&self) -> Result<(), Invalid> {
        for (verb, values) in [("set", &self.set), ("tamper", &self.tamper)] {
            let values = Value::Object(values.clone());
            placeholders(&values.to_string())
                .try_for_each(|name| self.check_placeholder(name, verb))
                .map_err(Invalid::at(verb))?;
            if self.is_saml() {
                fits_xml(&values).map_err(|invalid| invalid.within(verb))?;
            }
        }
        Ok(())
    }

    fn check_placeholder(&self, name: &str, verb: &str) -> Result<(), String> {
        use Point::*;
        let (is_filled, place) = match name {
            "value" => return Ok(()),
            "n" => (true, ", for `repeat`"),
            "today" | "user_key" => (self.at == User, " at `user`"),
            "other_fi_id" => (matches!(self.at, SamlAttributes | SamlAssertion | SamlResponse), " on a SAML message"),
            _ => return Err(text::unknown("placeholder", name, PLACEHOLDERS)),
        };
        if is_filled && verb == "set" { Ok(()) } else { Err(format!("${{{name}}} has a value only in `set`{place}")) }
    }

    fn validate_ranges(&self) -> Result<(), Invalid> {
        let spans = -limits::SPAN_SECONDS..=limits::SPAN_SECONDS;
        self.delay.map_or(Ok(()), Delay::validate).map_err(Invalid::at("delay"))?;
        let per_is_used = self.share.is_some() || (self.per == Some(Per::Request) && self.draws());
        let counts_from_one = |list: &Vec<u32>| !list.is_empty() && !list.contains(&0);
        let rules = [
            ("share", self.share.is_none_or(|share| (0.0..=1.0).contains(&share)), "it must be from 0 to 1"),
            ("seed", self.seed.is_none() || self.draws(), "it means nothing without `share` or a range in `delay`"),
            ("per", self.per.is_none() || per_is_used, "it means nothing without `share`"),
            ("after_discovery", !self.after_discovery || self.at.is_in_flow(), "it is for a point within a flow"),
            ("attempts", self.attempts.as_ref().is_none_or(counts_from_one), "list them, counting from 1"),
            ("status", self.status.is_none_or(|status| (200..=599).contains(&status)), "it must be from 200 to 599"),
            ("shift", self.shift.values().all(|seconds| spans.contains(seconds)), "it must be within 200 years"),
            ("repeat", self.repeat.values().all(|count| *count <= 100_000), "it must be at most 100000"),
        ];
        rules.into_iter().find(|(_, holds, _)| !holds).map_or(Ok(()), |(verb, _, cause)| Err(Invalid::new(verb, cause)))
    }

    fn validate_headers(&self) -> Result<(), Invalid> {
        let check = |name: &str, value: &str| {
            let header = HeaderName::try_from(name).ok().filter(|_| HeaderValue::try_from(value).is_ok());
            match header.as_ref().map(HeaderName::as_str) {
                None => Err(format!("{} or its value is not valid in HTTP", text::quoted(name))),
                Some("content-length" | "transfer-encoding") => {
                    Err("the server frames the body. Use connection = \"truncate\" for a short one".into())
                }
                Some(_) => Ok(()),
            }
        };
        self.headers.iter().try_for_each(|(name, value)| check(name, value)).map_err(Invalid::at("headers"))?;
        self.remove_headers.iter().try_for_each(|name| check(name, "")).map_err(Invalid::at("remove_headers"))
    }

    fn validate_signing(&self) -> Result<(), Invalid> {
        use Signing::*;
        let owner = match self.sign {
            Some(EmbeddedKey | LinkedKey | LinkedCertificate | Hs256PublicKey | OtherAlgorithm | NextKey)
                if self.is_saml() =>
            {
                "JWTs"
            }
            Some(ExpiredCertificate | RsaSha1 | RsaSha256 | RsaSha384 | RsaSha512) if !self.is_saml() => "SAML",
            _ => return Ok(()),
        };
        Err(Invalid::new("sign", format!("`{}` is for {owner}", name_of(&self.sign))))
    }
}

/// Text such as `${jndi:x}` or `${7*7}` is no placeholder, and is sent as it is.
fn placeholders(text: &str) -> impl Iterator<Item = &str> {
    let names = text.split("${").skip(1).filter_map(|rest| rest.split_once('}')).map(|(name, _)| name);
    names.filter(|name| !name.is_empty() && name.chars().all(|c| c.is_ascii_lowercase() || c == '_'))
}
