//! What a caller needs in order to start the app itself: what to hand to the app, and whether the app answers yet.

use std::{sync::Arc, time::Duration};

use indexmap::IndexMap;
use mockidp_api::{Handover, ProxyInfo};
use reqwest::{Client, StatusCode};
use url::Url;

use crate::{
    Access, AppLog, CheckSettings, Stopped,
    control::Control,
    net::{self, Trust},
    secrets,
    settings::Options,
};

const ANSWER_TIME: Duration = Duration::from_secs(5);
/// A reverse proxy gives these statuses while the app behind it is down.
const NOT_UP: [StatusCode; 3] = [StatusCode::BAD_GATEWAY, StatusCode::SERVICE_UNAVAILABLE, StatusCode::GATEWAY_TIMEOUT];

/// The start of an app that is about to be checked.
pub struct Preparation {
    /// The files and variables of the mock that the check will use.
    pub handover: Handover,
    /// Takes the app's output. It knows the secrets that the app may write before any sign-in.
    pub log: Arc<AppLog>,
    /// One URL for each of the app's origins.
    urls: Vec<Url>,
    http: Client,
    control: Control,
}

impl Preparation {
    /// Asks the mock what the app needs.
    pub async fn new(settings: &CheckSettings, access: &Access) -> Result<Self, Stopped> {
        let options = Options::read(settings)?;
        let control = Control::new(&options.server, access)?;
        let info = control.info().await?;
        let mut by_origin = IndexMap::new();
        for template in [&options.aspect_url, &options.probe_url, &options.login_url].into_iter().flatten() {
            let url = template.url_for(info.institutions.first())?;
            by_origin.entry(url.origin()).or_insert(url);
        }
        // These requests carry no secret, and calibration judges the app's certificate afterwards.
        let http = net::client(Trust::Anyone).map_err(Stopped)?;
        let handover = control.handover(&options.provider).await?;
        secrets::add_clients(&options.secrets, &control.clients().await?);
        let log = Arc::new(AppLog::hiding(options.secrets));
        Ok(Self { handover, log, urls: by_origin.into_values().collect(), http, control })
    }

    /// Returns what the mock's proxy has seen, if the mock has one and still answers.
    pub async fn proxy(&self) -> Option<ProxyInfo> {
        self.control.info().await.ok()?.proxy
    }

    /// Returns the first URL at which the app does not answer, or nothing once the whole app is up.
    pub async fn silent_url(&self) -> Option<String> {
        for url in &self.urls {
            let answer = self.http.get(url.clone()).timeout(ANSWER_TIME).send().await;
            if !answer.is_ok_and(|answer| !NOT_UP.contains(&answer.status())) {
                return Some(net::shown(url));
            }
        }
        None
    }
}
