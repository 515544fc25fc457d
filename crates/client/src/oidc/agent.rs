use mockidp_core::Object;
use serde_json::Value;

/// The client's link to the outside: the browser, the back channel, the handed-over files and the clock.
///
/// An error is a cause, which the report shows beside the step that failed.
pub trait Agent {
    /// Sends the browser to the authorization endpoint. Returns the URL that the browser is redirected to.
    fn authorize(&mut self, endpoint: &str, params: &[(&str, &str)]) -> Result<String, String>;

    /// Sends a GET, or a POST if `form` is not empty. Anything but a successful answer with a JSON object is an error.
    fn fetch(
        &self,
        endpoint: &str,
        headers: &[(&'static str, String)],
        form: &[(&str, &str)],
    ) -> Result<Object, String>;

    /// Reads the JWKS file of a provider that has no JWKS endpoint.
    fn handed_over_keys(&self) -> Result<Value, String>;

    /// Returns the time in seconds since the Unix epoch.
    fn now(&self) -> i64;
}
