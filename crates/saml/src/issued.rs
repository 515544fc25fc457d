use mockidp_core::weight::{self, Weigh, Weight};

/// A finished response.
pub struct Issued {
    pub xml: String,
    /// The response as it would be without encryption or a signature of its own.
    pub plain_xml: String,
}

impl Weigh for Issued {
    fn weight(&self) -> Weight {
        Weight::of(weight::of_texts([&self.xml, &self.plain_xml]))
    }
}
