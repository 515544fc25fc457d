use mockidp_core::Call;

use crate::{Replays, SamlSettings, ServiceProviders};

/// The identity provider at work on one request. `route` answers it, with the help of `issue` and `keep_alive`.
pub struct Engine<'a, 'c> {
    pub settings: &'a SamlSettings,
    pub providers: &'a ServiceProviders,
    pub replays: &'a Replays,
    pub call: &'a mut Call<'c>,
}
