//! Runs `mockidp check` for the console.

use mockidp_api::Report;
use mockidp_check::CheckSettings;
use mockidp_core::{Answer, Invalid, text};
use mockidp_report as report;

use super::operation::{Context, Document, Json};
use crate::{
    access::outbound,
    grading::run_check,
    state::{CheckRun, KEPT_RUNS},
    wire::Problem,
};

pub fn start(context: &Context<'_>, Json(settings): Json<CheckSettings>) -> Result<Json<CheckRun, 202>, Problem> {
    validate(&settings, &context.idp.world().settings.allow_outbound)?;
    let Some(run) = context.idp.checks.begin() else {
        return Err(Problem::conflict("a check is running. Wait for it to end"));
    };
    let started = run.lock().clone();
    let idp = context.idp.clone();
    tokio::spawn(async move {
        let outcome = run_check(&idp, settings, &|progress| run.lock().advance(progress)).await;
        run.lock().finish(outcome);
    });
    Ok(Json(started))
}

pub fn get(context: &Context<'_>, (): ()) -> Result<Json<CheckRun>, Problem> {
    context.idp.checks.find(context.id).map(Json).ok_or_else(|| {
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
    document("text/html; charset=utf-8", report::to_html(&json(context, ())?.0))
}

pub fn junit(context: &Context<'_>, (): ()) -> Result<Document, Problem> {
    document("application/xml", report::to_junit(&json(context, ())?.0))
}

fn document(content_type: &str, text: Result<String, String>) -> Result<Document, Problem> {
    Ok(Document(Answer::bytes(200, content_type, text.map_err(|cause| Problem::new(500, cause))?)))
}

fn validate(settings: &CheckSettings, allowed: &[String]) -> Result<(), Invalid> {
    let files = [
        ("browser_path", &settings.browser_path),
        ("ca_cert", &settings.ca_cert),
        ("junit", &settings.junit),
        ("html", &settings.html),
        ("json", &settings.json),
        ("sarif", &settings.sarif),
        ("markdown", &settings.markdown),
        ("baseline", &settings.baseline),
    ];
    let others = [
        ("server", settings.server.is_some()),
        ("app", settings.app.is_some()),
        ("app_wait", settings.app_wait.is_some()),
        ("proxy", settings.proxy),
        ("update_baseline", settings.update_baseline),
    ];
    let named = files.into_iter().map(|(field, path)| (field, path.is_some())).chain(others);
    if let Some((field, _)) = named.into_iter().find(|(_, is_given)| *is_given) {
        return Err(Invalid::new(field, "it works only on the command line and in the config file"));
    }
    if settings.probe_url.is_none() && settings.aspect_url.is_none() {
        return Err(Invalid::new("probe_url", "it is missing. Give a page that only a signed-in user can see"));
    }
    for (field, url) in [
        ("login_url", &settings.login_url),
        ("aspect_url", &settings.aspect_url),
        ("probe_url", &settings.probe_url),
        ("first_url", &settings.first_url),
        ("refresh_url", &settings.refresh_url),
    ] {
        url.iter().try_for_each(|url| outbound::permit(&text::web_url(url)?, allowed)).map_err(Invalid::at(field))?;
    }
    Ok(())
}
