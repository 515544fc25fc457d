//! Writes a response and its assertion from their fields. A field that a fault removed leaves its markup out.

use indexmap::IndexMap;
use mockidp_core::{Object, plain, scenario::Spelling};
use serde_json::Value;

use crate::xml::{ASSERTION, PROTOCOL, Writer, XSI};

#[derive(Clone)]
pub struct Assertion<'a> {
    pub fields: Object,
    /// A list is an attribute with several values.
    pub attributes: Object,
    pub attribute_name_format: &'a str,
    /// The fields and attributes whose text is written in an unusual way.
    pub spellings: IndexMap<String, Spelling>,
}

impl Assertion<'_> {
    /// Writes the `Assertion` element. `signature` and `advice` are markup, and may be empty.
    pub fn to_xml(&self, signature: &str, advice: &str) -> String {
        let fields = Fields::of(&self.fields);
        let field = |name| fields.get(name);
        let spelled = |xml: &mut Writer, element, attributes: &[_], name| {
            if let Some(text) = field(name) {
                xml.element(element, attributes, |xml| xml.spelled(text, self.spellings.get(name).copied()));
            }
        };
        let head = [
            ("xmlns:saml", Some(ASSERTION)),
            ("ID", field("id")),
            ("Version", Some("2.0")),
            ("IssueInstant", field("issue_instant")),
        ];
        let mut xml = Writer(String::with_capacity(8192));
        xml.element("saml:Assertion", &head, |xml| {
            spelled(xml, "saml:Issuer", &[], "issuer");
            xml.markup(signature);
            xml.element("saml:Subject", &[], |xml| {
                spelled(xml, "saml:NameID", &[("Format", field("name_id_format"))], "name_id");
                xml.element("saml:SubjectConfirmation", &[("Method", field("confirmation_method"))], |xml| {
                    let data = [
                        ("InResponseTo", field("in_response_to")),
                        ("NotOnOrAfter", field("confirm_before")),
                        ("Recipient", field("recipient")),
                    ];
                    xml.empty("saml:SubjectConfirmationData", &data);
                });
            });
            xml.element(
                "saml:Conditions",
                &[("NotBefore", field("not_before")), ("NotOnOrAfter", field("not_on_or_after"))],
                |xml| {
                    if let Some(audience) = self.fields.get("audience") {
                        xml.element("saml:AudienceRestriction", &[], |xml| {
                            self.values(xml, "saml:Audience", &[], "audience", audience)
                        });
                    }
                },
            );
            if !advice.is_empty() {
                xml.element("saml:Advice", &[], |xml| xml.markup(advice));
            }
            let session = [
                ("AuthnInstant", field("authn_instant")),
                ("SessionIndex", field("session_index")),
                ("SessionNotOnOrAfter", field("session_not_on_or_after")),
            ];
            xml.element("saml:AuthnStatement", &session, |xml| {
                xml.element("saml:AuthnContext", &[], |xml| {
                    spelled(xml, "saml:AuthnContextClassRef", &[], "authn_context")
                });
            });
            if !self.attributes.is_empty() {
                xml.element("saml:AttributeStatement", &[], |xml| self.attribute_elements(xml));
            }
        });
        xml.0
    }

    fn attribute_elements(&self, xml: &mut Writer) {
        let typed = [
            ("xmlns:xs", Some("http://www.w3.org/2001/XMLSchema")),
            ("xmlns:xsi", Some(XSI)),
            ("xsi:type", Some("xs:string")),
        ];
        for (name, value) in &self.attributes {
            xml.element(
                "saml:Attribute",
                &[("Name", Some(name)), ("NameFormat", Some(self.attribute_name_format))],
                |xml| {
                    self.values(xml, "saml:AttributeValue", &typed, name, value);
                },
            );
        }
    }

    fn values(
        &self,
        xml: &mut Writer,
        element: &str,
        attributes: &[crate::xml::Attribute<'_>],
        name: &str,
        value: &Value,
    ) {
        for each in value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice) {
            xml.element(element, attributes, |xml| xml.spelled(&plain(each), self.spellings.get(name).copied()));
        }
    }
}

/// Writes the `Response` element. The last three arguments are markup, and may be empty.
pub fn response(fields: &Object, signature: &str, extensions: &str, assertions: &str) -> String {
    let fields = Fields::of(fields);
    let field = |name| fields.get(name);
    let head = [
        ("xmlns:samlp", Some(PROTOCOL)),
        ("xmlns:saml", Some(ASSERTION)),
        ("ID", field("id")),
        ("Version", Some("2.0")),
        ("IssueInstant", field("issue_instant")),
        ("Destination", field("destination")),
        ("InResponseTo", field("in_response_to")),
    ];
    let mut xml = Writer(String::with_capacity(1024 + signature.len() + extensions.len() + assertions.len()));
    xml.element("samlp:Response", &head, |xml| {
        xml.leaf("saml:Issuer", field("issuer"));
        xml.markup(signature);
        if !extensions.is_empty() {
            xml.element("samlp:Extensions", &[], |xml| {
                xml.element("w:Wrapper", &[("xmlns:w", Some("urn:example:wrapper"))], |xml| xml.markup(extensions));
            });
        }
        if field("status").is_some() {
            xml.element("samlp:Status", &[], |xml| {
                xml.element("samlp:StatusCode", &[("Value", field("status"))], |xml| {
                    if field("sub_status").is_some() {
                        xml.empty("samlp:StatusCode", &[("Value", field("sub_status"))]);
                    }
                });
                xml.leaf("samlp:StatusMessage", field("status_message"));
            });
        }
        xml.markup(assertions);
    });
    xml.0
}

/// The fields of an element, each turned into text.
struct Fields<'a>(Vec<(&'a str, String)>);

impl<'a> Fields<'a> {
    fn of(object: &'a Object) -> Self {
        Self(
            object
                .iter()
                .filter(|(_, value)| !value.is_null())
                .map(|(name, value)| (name.as_str(), plain(value)))
                .collect(),
        )
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(own, _)| *own == name).map(|(_, text)| text.as_str())
    }
}
