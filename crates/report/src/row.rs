//! What a row says about itself before it is played.

use mockidp_api::{Expect, Reach, ScenarioInfo, Severity};

/// The words and the standing of one row.
#[derive(Clone, Copy, Debug)]
pub struct RowInfo<'a> {
    /// The name that `--only`, `--skip` and the reports use.
    pub name: &'a str,
    /// The row's heading in listings.
    pub group: &'a str,
    /// What a sound app or server does.
    pub expect: Expect,
    /// What is at stake if the row goes wrong.
    pub severity: Severity,
    /// An advisory row warns where another row would fail.
    pub advisory: bool,
    /// When in a run the row is played.
    pub round: Round,
    /// What the row sends.
    pub description: &'a str,
    /// What a failure lets happen.
    pub risk: &'a str,
    /// How to mend a failure.
    pub advice: &'a str,
    /// The specification that demands the behaviour, if there is one.
    pub reference: &'a str,
    /// The numbers in OWASP ASVS 5.0 of the requirements that the row is about, with spaces between.
    pub asvs: &'a str,
}

/// When in a run a row is played. The variants are in the order of the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Round {
    /// These rows run one after another, before any fault can have spoiled an account.
    First,
    /// These rows bring a key that the app must fetch. They come before any bad signature, since a library may fetch the
    /// JWKS again only once in several minutes, and a forged token would use that fetch up.
    NewKey,
    /// These rows run in parallel.
    Independent,
    /// These rows run one after another, since an app may store their data in the account that other rows look at.
    UserData,
    /// Each of these rows runs by itself, since other rows could meet its fault.
    Alone(Reach),
    /// These rows send nothing. They judge what the earlier rows saw.
    Review,
}

impl<'a> RowInfo<'a> {
    /// The values that most rows share, for use with `..RowInfo::USUAL`.
    pub const USUAL: Self = Self {
        name: "",
        group: "",
        expect: Expect::Accept,
        severity: Severity::Outage,
        advisory: false,
        round: Round::First,
        description: "",
        risk: "",
        advice: "",
        reference: "",
        asvs: "",
    };

    /// Describes the row that plays a scenario of the mock.
    pub fn of_scenario(scenario: &'a ScenarioInfo) -> Self {
        Self {
            name: &scenario.name,
            group: &scenario.group,
            expect: scenario.expect,
            severity: scenario.severity,
            advisory: scenario.advisory,
            round: match scenario.reach {
                None => Round::Independent,
                Some(Reach::Keys) if scenario.expect == Expect::Accept => Round::NewKey,
                Some(reach) => Round::Alone(reach),
            },
            description: &scenario.description,
            risk: &scenario.risk,
            advice: &scenario.advice,
            reference: &scenario.reference,
            asvs: &scenario.asvs,
        }
    }
}
