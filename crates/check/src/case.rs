//! What a row of the report stands for: a scenario of the mock, or a trial that the check stages itself.

use mockidp_api::{Expect, Point, Reach, Row, ScenarioInfo, Severity, Verdict};

use crate::Launch;

#[derive(Clone)]
pub enum Case {
    Scenario(Box<ScenarioInfo>),
    Trial(Trial, Protocol),
}

/// A row that takes several sign-ins, or a way of signing in that no scenario can describe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trial {
    TwoUsers,
    SameEmail,
    ChangedEmail,
    OtherInstitution,
    Launch(Launch),
    LoginCsrf,
    KeepAlive,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protocol {
    Oidc,
    Saml,
}

/// When in a run a row is played. The order is that of the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Round {
    /// One after another, before any fault can have spoiled an account.
    Trials,
    /// In parallel.
    Independent,
    /// One after another, since an app may store the changed data in the account that other rows look at.
    UserData,
    /// Each by itself, since others could meet its fault.
    Alone(Reach),
}

/// The words of a trial's row.
struct Words {
    name: &'static str,
    group: &'static str,
    expect: Expect,
    severity: Severity,
    description: &'static str,
    risk: &'static str,
    advice: &'static str,
    reference: &'static str,
}

impl Case {
    pub fn name(&self) -> String {
        match self {
            Self::Scenario(scenario) => scenario.name.clone(),
            Self::Trial(trial, Protocol::Oidc) => trial.words(Protocol::Oidc).name.to_owned(),
            Self::Trial(trial, Protocol::Saml) => format!("saml-{}", trial.words(Protocol::Saml).name),
        }
    }

    pub fn round(&self) -> Round {
        match self {
            Self::Trial(..) => Round::Trials,
            Self::Scenario(scenario) => match scenario.reach {
                Some(reach) => Round::Alone(reach),
                None if is_about_user_data(scenario) => Round::UserData,
                None => Round::Independent,
            },
        }
    }

    /// Whether the verdict can depend on who is signed in.
    pub fn needs_identity(&self) -> bool {
        match self {
            Self::Trial(trial, _) => !matches!(trial, Trial::Launch(_) | Trial::LoginCsrf | Trial::KeepAlive),
            Self::Scenario(scenario) => scenario.expect == Expect::Either || is_about_user_data(scenario),
        }
    }

    /// Returns the row with its verdict, and nothing yet about what the app did.
    pub fn row(&self, verdict: Verdict, reason: String) -> Row {
        let blank = blank_row(self.name(), verdict, reason);
        match self {
            Self::Scenario(scenario) => Row {
                expect: scenario.expect,
                severity: scenario.severity,
                group: scenario.group.clone(),
                description: scenario.description.clone(),
                risk: scenario.risk.clone(),
                advice: scenario.advice.clone(),
                reference: scenario.reference.clone(),
                ..blank
            },
            Self::Trial(trial, protocol) => {
                let words = trial.words(*protocol);
                Row {
                    expect: words.expect,
                    severity: words.severity,
                    group: words.group.into(),
                    description: words.description.into(),
                    risk: words.risk.into(),
                    advice: words.advice.into(),
                    reference: words.reference.into(),
                    ..blank
                }
            }
        }
    }
}

/// Whether the scenario changes what the provider says about the user, which an app may read only for a new account.
pub fn is_about_user_data(scenario: &ScenarioInfo) -> bool {
    let points = [Point::User, Point::Claims, Point::Userinfo, Point::Resource, Point::SamlAttributes];
    scenario.points.iter().any(|point| points.contains(point))
}

pub fn blank_row(name: String, verdict: Verdict, reason: String) -> Row {
    Row {
        scenario: name,
        expect: Expect::Accept,
        verdict,
        severity: Severity::Outage,
        advised: false,
        reason,
        group: String::new(),
        description: String::new(),
        faults: Vec::new(),
        signed_in: None,
        observed: String::new(),
        warnings: Vec::new(),
        risk: String::new(),
        advice: String::new(),
        reference: String::new(),
        flow: None,
        seconds: 0.0,
        script_errors: Vec::new(),
        screenshot: None,
    }
}

impl Trial {
    /// Returns the trials of a protocol, in the order in which they are played.
    pub fn all(protocol: Protocol) -> Vec<Self> {
        let (tab, frame) = (Self::Launch(Launch::Tab), Self::Launch(Launch::Frame));
        match protocol {
            Protocol::Oidc => {
                vec![
                    Self::TwoUsers,
                    Self::SameEmail,
                    Self::ChangedEmail,
                    Self::OtherInstitution,
                    tab,
                    frame,
                    Self::LoginCsrf,
                ]
            }
            // The bank sends no email address, and a launch is by its nature a sign-in that the browser did not begin.
            Protocol::Saml => vec![Self::TwoUsers, Self::OtherInstitution, tab, frame, Self::KeepAlive],
        }
    }

    fn words(self, protocol: Protocol) -> Words {
        let is_saml = protocol == Protocol::Saml;
        let subject_rule = if is_saml { "" } else { "OpenID Connect Core 1.0, section 5.7" };
        let key_advice = if is_saml {
            "Key accounts on `FI_ID` and `USER_ID` together, and keep the account in each visitor's own session."
        } else {
            "Key accounts on `sub` (with the issuer, if you have several), and keep the account in each visitor's own session."
        };
        match self {
            Self::TwoUsers => Words {
                name: "two-users",
                group: "Accounts",
                expect: Expect::Accept,
                severity: Severity::Takeover,
                description: "Two people sign in, each in a browser of their own.",
                risk: "One customer sees another's account.",
                advice: key_advice,
                reference: subject_rule,
            },
            Self::SameEmail => Words {
                name: "same-email",
                group: "Accounts",
                expect: Expect::Either,
                severity: Severity::Takeover,
                description: "Someone signs in with another customer's email address, and someone with their user name.",
                risk: "Whoever shares an email address or a user name with a customer, or takes it on, gets their account.",
                advice: "Find accounts by `sub` alone. An email address or a user name is neither unique nor proven.",
                reference: subject_rule,
            },
            Self::ChangedEmail => Words {
                name: "changed-email",
                group: "Accounts",
                expect: Expect::Accept,
                severity: Severity::Outage,
                description: "A customer signs in again after changing their email address and name at the bank.",
                risk: "A customer who changes their email address loses their account.",
                advice: "Find accounts by `sub` alone, and treat the other claims as a profile that can change.",
                reference: subject_rule,
            },
            Self::OtherInstitution if is_saml => Words {
                name: "other-institution",
                group: "Accounts",
                expect: Expect::Either,
                severity: Severity::Takeover,
                description: "A customer of another institution signs in, with the `USER_ID` of a customer of the first.",
                risk: "A `USER_ID` is unique only within its institution, so one bank's customer gets another's account.",
                advice: "Key accounts on `FI_ID` and `USER_ID` together. If you serve one institution, refuse any other `FI_ID`.",
                reference: "",
            },
            Self::OtherInstitution => Words {
                name: "other-institution",
                group: "Accounts",
                expect: Expect::Either,
                severity: Severity::Outage,
                description: "A customer of each institution opens the app at that institution's login URL.",
                risk: "Customers of your other institutions cannot sign in.",
                advice: "Take the institution from the launch URL, and send the browser to its own authorize endpoint.",
                reference: "",
            },
            Self::Launch(Launch::Tab | Launch::Phone) => Words {
                name: "launch-in-tab",
                group: "Launch",
                expect: Expect::Accept,
                severity: Severity::Outage,
                description: "The bank, which is another site, opens the app in a tab.",
                risk: "The sign-in works on a laptop, where mock and app are one site, and fails at the bank.",
                advice: if is_saml {
                    "Accept a response that you did not ask for: production has only launches. \
                     Give the session cookie `SameSite=Lax`, or `SameSite=None` with `Secure`."
                } else {
                    "Give your cookies `SameSite=Lax`. With `form_post`, give them `SameSite=None` and `Secure`."
                },
                reference: "RFC 6265bis, sections 5.7 and 5.8.3",
            },
            Self::Launch(Launch::Frame) => Words {
                name: "launch-in-frame",
                group: "Launch",
                expect: Expect::Accept,
                severity: Severity::Outage,
                description: "The bank, which is another site, opens the app in a frame.",
                risk: "Customers get an empty frame, or a sign-in that never holds.",
                advice: "Give your cookies `SameSite=None`, `Secure` and `Partitioned`. \
                         Send no `X-Frame-Options`, and list the bank in `frame-ancestors`.",
                reference: "RFC 6265bis, section 5.7; Content Security Policy Level 3, section 6.4.2",
            },
            Self::KeepAlive => Words {
                name: "keep-alive",
                group: "Launch",
                expect: Expect::Accept,
                severity: Severity::Outage,
                description: "The app's page is left alone for five minutes, and then clicked on.",
                risk: "The bank signs the customer out while they work in your app.",
                advice: "Have the page load `KEEP_ALIVE_URL` as an image every five minutes and on clicks, \
                         with `?t=` and the time appended.",
                reference: "",
            },
            Self::LoginCsrf => Words {
                name: "login-csrf",
                group: "Callback",
                expect: Expect::Reject,
                severity: Severity::Takeover,
                description: "Another person's valid callback arrives in a browser that did not ask for it.",
                risk: "Any site can sign your customers in to an attacker's account, where they then leave their data.",
                advice: "Keep a new random `state` in the visitor's session, and refuse a callback unless the session \
                         has one and the callback's is equal. PKCE protects only where the provider enforces it.",
                reference: "RFC 6749, section 10.12; RFC 9700, section 4.7",
            },
        }
    }
}
