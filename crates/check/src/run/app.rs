//! Grades an app: calibration, a survey of how the app shows accounts, and then the rows.

use mockidp_api::{Report, Row, ScenarioInfo, Subject};
use mockidp_report::{Finding, Grader, Listener, RowInfo, run_rows};
use parking_lot::Mutex;

use crate::{
    CheckSettings, Stopped,
    calibrate::{calibrate, diagnose},
    driver::Driver,
    exposure::look_for_secrets,
    observe::Observer,
    rows::{AppRow, scenario},
    selection::{self, Case},
    stage::Stage,
};

struct App<'a> {
    stage: Stage<'a>,
    /// The scenario with no fault, whose row fails if the app stops working.
    faultless: ScenarioInfo,
}

pub async fn grade(driver: &mut Driver, settings: &CheckSettings, listener: Listener<'_>) -> Result<Report, Stopped> {
    let heading = settings.heading();
    let all = driver.control.scenarios().await?;
    let (mut cases, left_out) = selection::for_app(&all, &driver.info, settings)?;
    let faultless = faultless_scenario(driver, &all)?;
    let mut baseline = calibrate(driver).await?;
    if baseline.valid().asks_for_id_token_alone() {
        selection::demand_signature_check(&mut cases, &all);
    }
    let (client, user) = baseline.valid().flow().map(|it| (it.client_id.clone(), it.user.clone())).unwrap_or_default();
    let usual_user = driver.control.user(user.as_deref().unwrap_or_default()).await?;
    if cases.iter().any(Case::needs_identity) {
        baseline.survey(driver, &usual_user).await?;
    }
    let mut observer = Observer::of(&baseline);
    look_for_secrets(driver, &mut observer).await?;

    let app = App { stage: Stage { driver, baseline, usual_user, observer: Mutex::new(observer) }, faultless };
    let rows = run_rows(&app, &cases, listener).await?;

    let Stage { baseline, observer, .. } = app.stage;
    let scenarios = cases.iter().filter_map(|case| if let Case::Scenario(each) = case { Some(&**each) } else { None });
    let scenarios: Vec<_> = scenarios.collect();
    let observations = observer.into_inner().conclude(driver, baseline.valid(), &scenarios, &rows).await;
    let mut report = Report { client, user, observations, ..heading.report(rows, left_out) };
    report.not_checked.push(settings.never_seen());
    report.not_checked.extend(baseline.unseen_store());
    Ok(report)
}

fn faultless_scenario(driver: &Driver, all: &[ScenarioInfo]) -> Result<ScenarioInfo, Stopped> {
    let (name, provider) = (driver.baseline(), &driver.options.provider);
    let scenario = all.iter().find(|each| each.name == name).and_then(|each| selection::for_provider(each, provider));
    scenario.filter(|scenario| scenario.points.is_empty()).ok_or_else(|| {
        Stopped(format!("a scenario file replaces {name}, which the check needs as it is. Rename the file"))
    })
}

impl Grader for App<'_> {
    type Case = Case<AppRow>;
    const SUBJECT: Subject = Subject::App;

    fn info(case: &Self::Case) -> RowInfo<'_> {
        case.info()
    }

    fn jobs(&self) -> usize {
        self.stage.jobs()
    }

    async fn play(&self, case: &Self::Case) -> Result<Finding, Stopped> {
        let finding = match case {
            Case::Own(row) => (row.grade)(&self.stage).await?,
            Case::Scenario(each) => scenario::grade(&self.stage, each).await?,
        };
        Ok(self.with_screenshot(finding).await)
    }

    async fn check_up(&self, after: &str) -> Result<Option<Row>, Stopped> {
        let journey = self.stage.driver.sign_in_validly().await?;
        if journey.succeeded() {
            return Ok(None);
        }
        let cause = diagnose(self.stage.driver, &journey).await?;
        let cause = cause.lines().next().unwrap_or_default();
        let finding = Finding::fail(format!("A valid sign-in worked at first, and not after {after}: {cause}."));
        let info = RowInfo {
            advice: "Look in the app's log for a crash, a lock-out, a rate limit or a bad answer that it has cached.",
            ..RowInfo::of_scenario(&self.faultless)
        };
        Ok(Some(self.with_screenshot(finding.seen_in(&journey)).await.into_row(&info, Self::SUBJECT)))
    }
}

impl App<'_> {
    /// Draws the saved page, if the report will show it.
    async fn with_screenshot(&self, mut finding: Finding) -> Finding {
        if let Some(archive) = finding.observed.page_archive.take().filter(|_| finding.shows_page()) {
            finding.observed.screenshot = self.stage.driver.draw(archive).await;
        }
        finding
    }
}
