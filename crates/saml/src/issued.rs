/// A finished response.
pub struct Issued {
    pub xml: String,
    /// The response as it would be without encryption or a signature of its own.
    pub plain_xml: String,
}
