//! Grades an app: calibration, a survey of how the app shows accounts, and then the rows.

use mockidp_api::{Object, Report, ScenarioInfo, Subject};
use mockidp_report::{Finding, Grader, Listener, RowInfo, run_rows};
use parking_lot::Mutex;

use crate::{
    CheckSettings, Stopped,
    baseline::Baseline,
    calibrate::{calibrate, diagnose},
    driver::Driver,
    exposure::look_for_secrets,
    observe::Observer,
    requirements,
    rows::{AppRow, Need, scenario},
    selection::{self, Case},
    stage::Stage,
};

struct App<'a> {
    stage: Stage<'a>,
}

pub async fn grade(driver: &mut Driver, settings: &CheckSettings, listener: Listener<'_>) -> Result<Report, Stopped> {
    let heading = settings.heading();
    let all = driver.control.scenarios().await?;
    let (mut cases, left_out) = selection::for_app(&all, &driver.info, settings)?;
    demand_faultless_scenario(driver, &all)?;
    let needs_survey = cases.iter().any(Case::needs_identity);
    driver.control.begin_lease(&driver.options.provider).await?;
    let mut work = driver.watch.begin(&driver.control, "calibration").await?;
    let (baseline, usual_user) = loop {
        let outcome = prepare(driver, needs_survey).await;
        if !driver.watch.must_repeat(&driver.control, &mut work).await? {
            break outcome.map_err(|cause| driver.watch.explain(&work, cause))?;
        }
    };
    selection::fit_to_app(&mut cases, &driver.info, settings.provider_name(), baseline.valid());
    let (client, user) = baseline.valid().flow().map(|it| (it.client_id.clone(), it.user.clone())).unwrap_or_default();
    let mut observer = Observer::of(&baseline);
    look_for_secrets(driver, &mut observer).await?;

    let app = App { stage: Stage { driver, baseline, usual_user, scenarios: all, observer: Mutex::new(observer) } };
    let played = run_rows(&app, &cases, listener).await;

    let Stage { baseline, observer, .. } = app.stage;
    let scenarios = cases.iter().filter_map(|case| if let Case::Scenario(each) = case { Some(&**each) } else { None });
    let scenarios: Vec<_> = scenarios.collect();
    let mut observations = observer.into_inner().conclude(driver, baseline.valid(), &scenarios, &played.rows).await;
    observations.extend(driver.watch.observation(&driver.control).await);
    let mut report = Report { client, user, observations, ..heading.report(played, left_out) };
    report.requirements = requirements::shown_by(&report.results);
    report.not_checked.push(settings.never_seen());
    report.not_checked.extend(requirements::BY_HAND.map(|(_, how)| how.to_owned()));
    report.not_checked.extend(baseline.unseen_store());
    Ok(report)
}

/// Returns what valid sign-ins show of the app, and the record of the user who made them.
async fn prepare(driver: &mut Driver, needs_survey: bool) -> Result<(Baseline, Object), Stopped> {
    let mut baseline = calibrate(driver).await?;
    let user = baseline.valid().flow().and_then(|flow| flow.user.as_deref());
    let usual_user = driver.control.user(user.unwrap_or_default()).await?;
    if needs_survey {
        baseline.survey(driver, &usual_user).await?;
    }
    Ok((baseline, usual_user))
}

fn demand_faultless_scenario(driver: &Driver, all: &[ScenarioInfo]) -> Result<(), Stopped> {
    let (name, provider) = (driver.baseline(), &driver.options.provider);
    let scenario = all.iter().find(|each| each.name == name).and_then(|each| selection::for_provider(each, provider));
    scenario.filter(|scenario| scenario.points.is_empty()).map(drop).ok_or_else(|| {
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
        let Driver { watch, control, .. } = self.stage.driver;
        let play = watch.row(control, case.info().name, || self.play_once(case));
        let finding = control.in_turn(case.info().round, play).await?;
        Ok(self.with_screenshot(finding).await)
    }

    async fn check_up(&self, after: &str) -> Result<(), Stopped> {
        let Driver { watch, control, .. } = self.stage.driver;
        watch.check_up(control, after, || self.demand_valid_sign_in(after)).await
    }

    async fn check_alive(&self, after: &str) -> Result<(), Stopped> {
        let driver = self.stage.driver;
        driver.watch.check_up(&driver.control, after, || driver.knock()).await
    }
}

impl App<'_> {
    async fn play_once(&self, case: &Case<AppRow>) -> Result<Finding, Stopped> {
        let options = &self.stage.driver.options;
        match case {
            Case::Own(row) if row.needs.contains(&Need::Probe) && options.probe_url.is_none() => {
                Ok(Finding::skipped("Give --probe-url: a page that only a signed-in visitor can see."))
            }
            Case::Own(row) => Ok(options.policy.hold_to(row.info.name, (row.grade)(&self.stage).await?)),
            Case::Scenario(each) => scenario::grade(&self.stage, each).await,
        }
    }

    async fn demand_valid_sign_in(&self, after: &str) -> Result<(), Stopped> {
        let journey = self.stage.driver.sign_in_validly().await?;
        if journey.succeeded() {
            return Ok(());
        }
        let cause = diagnose(self.stage.driver, &journey).await?;
        Err(Stopped(format!(
            "a valid sign-in worked at first, and not after {after}: {}.\n  {}\n  \
             Look in the app's log for a crash, a lock-out or a bad answer that it has cached. \
             If it locks a user out after failed sign-ins, lift that for the check",
            cause.lines().next().unwrap_or_default(),
            journey.story(),
        )))
    }

    /// Draws the saved page, if the report will show it.
    async fn with_screenshot(&self, mut finding: Finding) -> Finding {
        if let Some(archive) = finding.observed.page_archive.take().filter(|_| finding.shows_page()) {
            finding.observed.screenshot = self.stage.driver.draw(archive).await;
        }
        finding
    }
}
