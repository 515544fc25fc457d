//! Grades the back end of a Candescent Aspect: calibration, and then the rows.

use mockidp_api::{Report, Row, Subject};
use mockidp_report::{Finding, Grader, Listener, RowInfo, run_rows};

use crate::{
    Access, CheckSettings, Stopped,
    aspect::{BackEnd, Script, calibrate},
    control::Control,
    driver::FAULTLESS,
    observe::Observer,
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
    let baseline = calibrate(&mut script, &info).await?;
    let back_end = BackEnd { script, baseline };
    let rows = run_rows(&back_end, &cases, listener).await?;

    let (valid, mut observer) = (&back_end.baseline.valid, Observer::default());
    observer.note_mock_warnings(valid.flow.steps.iter().flat_map(|call| &call.warnings));
    if !valid.json()["expiresIn"].as_f64().is_some_and(|seconds| seconds > 0.0) {
        let finding = "The back end's answer has no positive number in expiresIn.";
        observer.note("no_expires_in", finding, "Give the session's lifetime there, in seconds.");
    }
    let (client, user) = (Some(back_end.script.client_id.clone()), valid.flow.user.clone());
    let mut report = Report { client, user, observations: observer.found, ..heading.report(rows, left_out) };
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
        match case {
            Case::Own(row) => (row.grade)(self).await,
            Case::Scenario(each) => scenario::grade(self, each).await,
        }
    }

    async fn check_up(&self, after: &str) -> Result<Option<Row>, Stopped> {
        let exchange = self.script.sign_in_validly().await?;
        let info = RowInfo {
            name: FAULTLESS,
            description: "A valid sign-in, with no fault.",
            advice: "Look in the back end's log for a crash, a lock-out or a rate limit.",
            ..RowInfo::USUAL
        };
        let failure = Finding::fail(format!("A valid sign-in worked at first, and not after {after}."));
        Ok((!exchange.has_session()).then(|| failure.seen_in(&exchange).into_row(&info, Self::SUBJECT)))
    }
}
