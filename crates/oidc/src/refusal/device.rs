//! The reasons to turn down a device or its user's code (RFC 8628, section 3.5).

use mockidp_core::{journal::Note, text::quoted};

#[derive(Debug)]
pub(crate) enum DeviceRefusal {
    UnknownUserCode,
    UnknownDeviceCode { overflow: String },
    Pending,
    TooSoon { millis: i64 },
    Expired { ago: i64 },
    Denied { error: String },
}

impl DeviceRefusal {
    pub fn error(&self) -> &str {
        match self {
            Self::UnknownUserCode | Self::UnknownDeviceCode { .. } => "invalid_grant",
            Self::Pending => "authorization_pending",
            Self::TooSoon { .. } => "slow_down",
            Self::Expired { .. } => "expired_token",
            Self::Denied { error } => error,
        }
    }

    pub fn note(&self) -> Note {
        let start_again = "Start again on the device, with a new code.";
        match self {
            Self::UnknownUserCode => Note::new(
                "user_code_unknown",
                "no device is waiting with this code",
                "Enter the code that the device shows now.",
            ),
            Self::UnknownDeviceCode { overflow } => Note::new(
                "device_code_unknown",
                format!("this device code was never issued, or not since the last restart or reset{overflow}"),
                "Send device_code unchanged, and not user_code.",
            ),
            Self::Pending => Note::new(
                "authorization_pending",
                "the user has not answered yet",
                "Keep polling. In a test, request verification_uri_complete to answer as the user.",
            ),
            Self::TooSoon { millis } => Note::new(
                "slow_down",
                format!("the device polled again after {millis} ms"),
                "Wait for `interval` seconds between polls, and 5 more after each slow_down.",
            ),
            Self::Expired { ago } => {
                Note::new("device_code_expired", format!("the device's code expired {ago} s ago"), start_again)
            }
            Self::Denied { error } => {
                Note::new("device_denied", format!("the user's sign-in ended with {}", quoted(error)), start_again)
            }
        }
    }
}
