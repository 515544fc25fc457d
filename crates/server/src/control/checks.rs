//! Runs `mockidp check` for the console.

use std::{collections::VecDeque, sync::Arc};

use mockidp_check::{Access, Progress, Report, Row, Settings, Stopped};
use mockidp_core::{Answer, Invalid, text};
use mockidp_keys::random;
use parking_lot::Mutex;
use schemars::JsonSchema;
use serde::Serialize;

use super::{
    Problem,
    operation::{Context, Document, Json},
};
use crate::{Idp, outbound};

const KEPT_RUNS: usize = 20;

/// The latest runs, oldest first.
#[derive(Default)]
pub struct Checks(Mutex<VecDeque<Arc<Mutex<CheckRun>>>>);

#[derive(Clone, Default, Serialize, JsonSchema)]
pub struct CheckRun {
    id: String,
    state: CheckState,
    /// How many scenarios it grades; 0 until calibration has passed.
    total: usize,
    results: Vec<Row>,
    /// Why it stopped.
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    report: Option<Report>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum CheckState {
    #[default]
    Running,
    Finished,
    Stopped,
}

impl Idp {
    /// Grades an app against this mock, under the rule for requests that the server sends.
    pub(crate) async fn check(
        &self,
        settings: Settings,
        progress: &(dyn Fn(Progress<'_>) + Send + Sync),
    ) -> Result<Report, Stopped> {
        let world = self.world();
        let allowed = world.settings.allow_outbound.clone();
        let access = Access {
            admin_token: world.settings.admin_token.clone(),
            trusted_pem: self.ca_pem().ok().flatten().map(str::to_owned).into_iter().collect(),
            permit: Some(Arc::new(move |url| outbound::permit(url, &allowed))),
        };
        // The console also answers plain HTTP, which needs no certificate that names this host.
        let server = format!("http://{}:{}", self.started_with.local_host(), self.ports().1);
        mockidp_check::run(&Settings { server: Some(server), ..settings }, access, progress, std::future::pending())
            .await
    }
}

pub fn start(context: &Context<'_>, Json(settings): Json<Settings>) -> Result<Json<CheckRun, 202>, Problem> {
    validate(&settings, &context.idp.world().settings.allow_outbound)?;
    let started = CheckRun { id: random::alphanumeric(12), ..CheckRun::default() };
    let (idp, run) = (context.idp.clone(), Arc::new(Mutex::new(started.clone())));
    let mut runs = context.idp.checks.0.lock();
    if runs.iter().any(|run| run.lock().state == CheckState::Running) {
        return Err(Problem::conflict("a check is running. Wait for it to end"));
    }
    runs.push_back(run.clone());
    if runs.len() > KEPT_RUNS {
        runs.pop_front();
    }
    tokio::spawn(async move {
        let progress = |progress: Progress<'_>| match progress {
            Progress::Planned { total } => run.lock().total = total,
            Progress::Graded(row) => run.lock().results.push(row.clone()),
        };
        let outcome = idp.check(settings, &progress).await;
        let run = &mut *run.lock();
        match outcome {
            Ok(report) => (run.state, run.report) = (CheckState::Finished, Some(report)),
            Err(stopped) => (run.state, run.error) = (CheckState::Stopped, Some(stopped.0)),
        }
    });
    Ok(Json(started))
}

pub fn get(context: &Context<'_>, (): ()) -> Result<Json<CheckRun>, Problem> {
    let runs = context.idp.checks.0.lock();
    let run = runs.iter().map(|run| run.lock()).find(|run| run.id == context.id).map(|run| run.clone());
    run.map(Json).ok_or_else(|| {
        Problem::not_found(format!("there is no check {}. The last {KEPT_RUNS} are kept", text::quoted(context.id)))
    })
}

pub fn json(context: &Context<'_>, (): ()) -> Result<Json<Report>, Problem> {
    get(context, ())?
        .0
        .report
        .map(Json)
        .ok_or_else(|| Problem::conflict("this check has not finished, so it has no report"))
}

pub fn html(context: &Context<'_>, (): ()) -> Result<Document, Problem> {
    document("text/html; charset=utf-8", json(context, ())?.0.to_html())
}

pub fn junit(context: &Context<'_>, (): ()) -> Result<Document, Problem> {
    document("application/xml", json(context, ())?.0.to_junit())
}

fn document(content_type: &str, text: Result<String, String>) -> Result<Document, Problem> {
    Ok(Document(Answer::bytes(200, content_type, text.map_err(|cause| Problem::new(500, cause))?)))
}

fn validate(settings: &Settings, allowed: &[String]) -> Result<(), Invalid> {
    let files = [
        ("ca_cert", &settings.ca_cert),
        ("junit", &settings.junit),
        ("html", &settings.html),
        ("json", &settings.json),
    ];
    let named =
        files.into_iter().map(|(field, path)| (field, path.is_some())).chain([("server", settings.server.is_some())]);
    if let Some((field, _)) = named.into_iter().find(|(_, is_given)| *is_given) {
        return Err(Invalid::new(field, "it works only on the command line and in the config file"));
    }
    if settings.probe_url.is_none() {
        return Err(Invalid::new("probe_url", "it is missing. Give a page that only a signed-in user can see"));
    }
    for (field, url) in [("login_url", &settings.login_url), ("probe_url", &settings.probe_url)] {
        url.iter().try_for_each(|url| outbound::permit(&text::web_url(url)?, allowed)).map_err(Invalid::at(field))?;
    }
    Ok(())
}
