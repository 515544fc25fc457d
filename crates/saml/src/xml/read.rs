//! Reads XML from strangers.

use base64::{Engine, engine::general_purpose::STANDARD};
use mockidp_core::{limits, text};
use uppsala::{Document, NodeId, Parser};

use super::write::Writer;

/// A well-formed document with no DTD and a bounded depth.
pub struct Parsed<'x> {
    document: Document<'x>,
    root: NodeId,
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub document: &'a Document<'a>,
    pub node: NodeId,
}

impl<'x> Parsed<'x> {
    pub fn new(text: &'x str) -> Result<Self, String> {
        if text.trim().is_empty() {
            return Err("it is empty".into());
        }
        let parser = Parser::new().with_max_depth(limits::XML_DEPTH).with_forbid_dtd(true);
        let document = parser.parse(without_declaration(text)).map_err(|error| match error.to_string() {
            _ if text.contains("<!DOCTYPE") => "it has a DTD, which SAML does not allow".to_owned(),
            error if error.contains("nesting exceeds") => {
                format!("its elements are nested more than {} deep", limits::XML_DEPTH)
            }
            error => format!("it is not well-formed XML ({error})"),
        })?;
        let root = document.document_element().ok_or("it holds no element")?;
        Ok(Self { document, root })
    }

    pub fn root(&self) -> Element<'_> {
        Element { document: &self.document, node: self.root }
    }
}

impl<'a> Element<'a> {
    pub fn is(self, namespace: &str, name: &str) -> bool {
        self.document.element(self.node).is_some_and(|element| element.matches_name_ns(namespace, name))
    }

    /// An attribute in no namespace, without the white space around it.
    pub fn attribute(self, name: &str) -> Option<&'a str> {
        let attributes = &self.document.element(self.node)?.attributes;
        attributes.iter().find(|attribute| attribute.name.matches(None, name)).map(|attribute| attribute.value.trim())
    }

    /// Returns an optional attribute, unless it is empty. Some libraries write an unset one so.
    pub fn given(self, name: &str) -> Option<&'a str> {
        self.attribute(name).filter(|value| !value.is_empty())
    }

    /// Lists the attributes that are in no namespace.
    pub fn attribute_names(self) -> impl Iterator<Item = &'a str> {
        let attributes = self.document.element(self.node).into_iter().flat_map(|element| &element.attributes);
        attributes.filter(|each| each.name.namespace_uri.is_none()).map(|each| &*each.name.local_name)
    }

    /// An `xs:boolean` attribute.
    pub fn flag(self, name: &str) -> Option<bool> {
        self.attribute(name).map(|value| matches!(value, "true" | "1"))
    }

    /// Returns all of the element's text, whatever comments and CDATA sections divide it.
    pub fn text(self) -> String {
        self.document.text_content_deep(self.node)
    }

    /// Decodes the element's text as base64.
    pub fn bytes(self) -> Result<Vec<u8>, String> {
        from_base64(&self.text()).ok_or_else(|| format!("the {} is not base64", self.name()))
    }

    pub fn parent(self) -> Option<Self> {
        self.document.parent(self.node).map(|node| Self { node, ..self })
    }

    pub fn children(self, namespace: &'a str, name: &'a str) -> impl Iterator<Item = Self> {
        self.those_named(self.document.children(self.node), namespace, name)
    }

    pub fn descendants(self, namespace: &'a str, name: &'a str) -> impl Iterator<Item = Self> {
        self.those_named(self.document.descendants(self.node), namespace, name)
    }

    /// The first child of that name.
    pub fn find(self, namespace: &'a str, name: &'a str) -> Option<Self> {
        self.children(namespace, name).next()
    }

    /// Like [`Element::find`], for a child that must be there.
    pub fn child(self, namespace: &'a str, name: &'a str) -> Result<Self, String> {
        self.find(namespace, name).ok_or_else(|| format!("the {} has no {name}", self.name()))
    }

    pub fn name(self) -> &'a str {
        self.document.element(self.node).map_or("", |element| &element.name.local_name)
    }

    /// Returns a document whose root holds `markup`, and declares each namespace that is in scope in this element.
    /// Decrypted XML may rely on those (XML Encryption 1.1, section 4.3.4).
    pub fn around(self, markup: &str) -> String {
        let mut declarations = indexmap::IndexMap::new();
        let holders = std::iter::successors(Some(self), |each| each.parent());
        for element in holders.filter_map(|each| self.document.element(each.node)) {
            for (prefix, uri) in &element.namespace_declarations {
                let name = if prefix.is_empty() { "xmlns".to_owned() } else { format!("xmlns:{prefix}") };
                declarations.entry(name).or_insert(&**uri);
            }
        }
        let attributes: Vec<_> = declarations.iter().map(|(name, uri)| (name.as_str(), Some(*uri))).collect();
        let mut xml = Writer::default();
        xml.element("context", &attributes, |xml| xml.markup(without_declaration(markup)));
        xml.0
    }

    fn those_named(self, nodes: Vec<NodeId>, namespace: &'a str, name: &'a str) -> impl Iterator<Item = Self> {
        nodes.into_iter().map(move |node| Self { node, ..self }).filter(move |each| each.is(namespace, name))
    }
}

/// Decodes UTF-8, UTF-16, and Latin-1 where the document declares that.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    text::decode(bytes).or_else(|cause| {
        let latin1: String = bytes.iter().copied().map(char::from).collect();
        let declaration = latin1.split_once("?>").map_or("", |(declaration, _)| declaration).to_ascii_lowercase();
        // Windows-1252 differs from Latin-1 only in these bytes.
        let differs = bytes.iter().any(|byte| (0x80..0xa0).contains(byte));
        let is_latin1 = !differs
            && ["iso-8859-1", "windows-1252"]
                .iter()
                .any(|name| declaration.split(['"', '\'']).any(|part| part == *name));
        if is_latin1 { Ok(latin1) } else { Err(cause) }
    })
}

/// Decodes base64, however its lines were broken.
pub fn from_base64(text: &str) -> Option<Vec<u8>> {
    STANDARD.decode(text.split_whitespace().collect::<String>()).ok()
}

/// The text is decoded already, so an encoding that the declaration names no longer holds.
fn without_declaration(text: &str) -> &str {
    let text = text.trim_start_matches('\u{feff}').trim_start();
    text.strip_prefix("<?xml ").and_then(|rest| rest.split_once("?>")).map_or(text, |(_, rest)| rest)
}
