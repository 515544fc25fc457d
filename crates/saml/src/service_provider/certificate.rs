//! What is asked of a service provider's certificate.

use mockidp_core::iso_time;
use mockidp_keys::Certificate;

pub const REMEDY: &str = "`mockidp certificate` makes a key and a certificate";

/// Tells a certificate's own text from the path of a file.
pub fn is_content(written: &str) -> bool {
    let written = written.trim_start_matches('\u{feff}').trim();
    let is_base64 = written.len() > 100 && written.starts_with('M') && !written.contains('.');
    is_base64 || written.is_empty() || written.contains("-----") || written.starts_with('<')
}

/// Says why a certificate is not in date, if it is not.
pub fn check_dates(certificate: &Certificate, unix_now: i64) -> Result<(), String> {
    if certificate.not_after < unix_now {
        return Err(format!("the certificate expired on {}", iso_time(certificate.not_after)));
    }
    // A day's grace is for a certificate that was just made on a machine whose clock is ahead.
    if certificate.not_before > unix_now + 86_400 {
        return Err(format!("the certificate is not valid until {}", iso_time(certificate.not_before)));
    }
    Ok(())
}
