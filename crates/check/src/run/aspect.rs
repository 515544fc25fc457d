//! Grades the back end of a Candescent Aspect: calibration, and then the rows.

use mockidp_api::{Report, Subject};
use mockidp_report::{Finding, Grader, Listener, RowInfo, run_rows};

use crate::{
    Access, CheckSettings, Stopped,
    aspect::{BackEnd, Script, calibrate},
    control::Control,
    observe::Observer,
    requirements,
    rows::{AspectRow, aspect::scenario},
    selection::{self, Case},
    settings::Options,
};

const NOT_CHECKED: &str = "Whose account a session is, and the Aspect's own script, were not checked.";

pub async fn grade(
    control: &Control,
    options: &Options,
    settings: &CheckSettings,
    access: &Access,
    listener: Listener<'_>,
) -> Result<Report, Stopped> {
    let heading = settings.heading();
    let info = control.info().await?;
    let mut script = Script::new(control, options, &info, access, settings.user.clone()).await?;
    let (cases, left_out) = selection::for_aspect(&control.scenarios().await?, &info, settings)?;
    control.begin_lease(&options.provider).await?;
    let mut work = script.watch.begin(control, "calibration").await?;
    let baseline = loop {
        let outcome = calibrate(&mut script, &info).await;
        if !script.watch.must_repeat(control, &mut work).await? {
            break outcome.map_err(|cause| script.watch.explain(&work, cause))?;
        }
    };
    let back_end = BackEnd { script, baseline };
    let played = run_rows(&back_end, &cases, listener).await;

    let (valid, mut observer) = (&back_end.baseline.valid, Observer::default());
    observer.note_mock_warnings(valid.flow.steps.iter().flat_map(|call| &call.warnings));
    if !valid.has_lifetime() {
        let finding = "The back end's answer has no positive number in expiresIn.";
        observer.note("no_expires_in", finding, "Give the session's lifetime there, in seconds.");
    }
    observer.found.extend(back_end.script.watch.observation(control).await);
    let (client, user) = (Some(back_end.script.client_id.clone()), valid.flow.user.clone());
    let mut report = Report { client, user, observations: observer.found, ..heading.report(played, left_out) };
    report.requirements = requirements::shown_by(&report.results);
    report.not_checked.extend([settings.never_seen(), NOT_CHECKED.into()]);
    Ok(report)
}

impl Grader for BackEnd<'_> {
    type Case = Case<AspectRow>;
    const SUBJECT: Subject = Subject::App;

    fn info(case: &Self::Case) -> RowInfo<'_> {
        case.info()
    }

    fn jobs(&self) -> usize {
        self.script.options.jobs
    }

    async fn play(&self, case: &Self::Case) -> Result<Finding, Stopped> {
        let play = self.script.watch.row(self.script.control, case.info().name, || play_once(self, case));
        self.script.control.in_turn(case.info().round, play).await
    }

    async fn check_up(&self, after: &str) -> Result<(), Stopped> {
        self.script.watch.check_up(self.script.control, after, || demand_session(&self.script, after)).await
    }

    async fn check_alive(&self, after: &str) -> Result<(), Stopped> {
        self.script.watch.check_up(self.script.control, after, || self.script.knock()).await
    }
}

async fn play_once(back_end: &BackEnd<'_>, case: &Case<AspectRow>) -> Result<Finding, Stopped> {
    match case {
        Case::Own(row) => (row.grade)(back_end).await,
        Case::Scenario(each) => scenario::grade(back_end, each).await,
    }
}

async fn demand_session(script: &Script<'_>, after: &str) -> Result<(), Stopped> {
    let exchange = script.sign_in_validly().await?;
    if exchange.has_session() {
        return Ok(());
    }
    Err(Stopped(format!(
        "a valid sign-in worked at first, and not after {after}. {}\n  \
         Look in the back end's log for a crash or a lock-out",
        exchange.story()
    )))
}
