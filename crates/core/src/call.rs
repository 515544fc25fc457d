use std::sync::Arc;

use mockidp_keys::{KeyError, KeyStore};
use serde_json::json;

use crate::{
    Addresses, Answer, Clock, Fired, Participants, Refuse, Request, Sessions, Trace,
    arming::Arming,
    desk::{LoginMode, PageResult, SignInDesk},
    directory::Directory,
    journal::{Journal, Note},
    object,
    scenario::{Catalog, Point, Scenario, Target, name_of},
};

/// The state that outlives a request and a reload of the config.
pub struct Stage {
    pub clock: Clock,
    pub keys: KeyStore,
    pub sessions: Sessions,
    pub participants: Participants,
    pub desk: SignInDesk,
    pub arming: Arming,
    pub journal: Journal,
}

/// How the whole server behaves.
#[derive(Clone, Default)]
pub struct Rules {
    pub login: LoginMode,
    pub strict: bool,
    /// The scenario for flows that choose none.
    pub scenario: Option<Arc<Scenario>>,
}

/// Everything that an engine may use to answer one request.
pub struct Call<'a> {
    pub stage: &'a Stage,
    pub directory: &'a Directory,
    pub catalog: &'a Catalog,
    pub rules: &'a Rules,
    pub addresses: &'a Addresses,
    pub request: &'a Request,
    pub trace: &'a mut Trace,
    /// Set when the request is run again after its sign-in pages.
    pub page_result: Option<PageResult>,
}

impl Stage {
    pub fn new(keys: KeyStore) -> Self {
        Self {
            clock: Clock::default(),
            keys,
            sessions: Sessions::default(),
            participants: Participants::default(),
            desk: SignInDesk::default(),
            arming: Arming::default(),
            journal: Journal::default(),
        }
    }

    pub fn reset(&self) {
        self.sessions.clear();
        self.participants.clear();
        self.desk.clear();
        self.arming.reset();
        self.journal.clear();
        self.keys.undo_unsaved_rotations();
        self.clock.reset();
    }
}

impl Call<'_> {
    /// Lets through something that production refuses. Every such leniency goes through here, so that it is a warning in
    /// the journal and the log, and so an observation of `mockidp check`. Under `--strict` this returns the refusal.
    pub fn tolerate<R: Refuse>(&mut self, refusal: R) -> Result<(), R> {
        if self.rules.strict {
            return Err(refusal);
        }
        self.trace.warn(&refusal);
        Ok(())
    }

    /// Answers with an error, as a page or as JSON, and never with a redirect.
    pub fn error_page(&mut self, status: u16, error: &str, description: &str) -> Answer {
        if !self.request.prefers_html() {
            return Answer::json(status, object! { "error": error, "error_description": description });
        }
        self.html_error(status, error, description)
    }

    pub fn html_error(&mut self, status: u16, error: &str, description: &str) -> Answer {
        let flow_url = format!("{}/flows#{}", self.addresses.console, self.trace.flow().id);
        Answer::page(
            status,
            "provider/error.html",
            &json!({ "error": error, "description": description, "flow_url": flow_url }),
        )
    }

    /// Refuses a misuse of the mock itself. Production has no answer to imitate, so the wire gets the cause too.
    pub fn misuse(&mut self, status: u16, refusal: &impl Refuse) -> Answer {
        self.trace.refuse(refusal);
        let note = refusal.note();
        self.error_page(status, &note.code, &format!("{}. {}", note.cause, note.fix))
    }

    pub fn key_failure(&mut self, error: &KeyError) -> Answer {
        self.trace.refuse(&Note::new("key_failure", error.to_string(), "See the state folder."));
        Answer::json(
            500,
            object! { "error": "server_error", "error_description": "A key is unavailable. See the log." },
        )
    }

    /// Gives a request that belongs to no flow the armed or default scenario that has faults at its point.
    pub fn bind_outside_flow(&mut self, target: &Target, point: Point) {
        if let Some(plan) = self.stage.arming.take_outside_flow(target, point, self.rules.scenario.as_ref()) {
            self.trace.flow().bind(Arc::new(plan));
        }
    }

    /// Returns the faults at a point of logout. A flow with no scenario first takes one that was armed after its sign-in.
    pub fn fire_at_logout(&mut self, target: &Target, point: Point) -> Fired {
        let flow = self.trace.flow();
        if flow.plan().is_none() {
            let parties = flow.parties.lock().clone();
            if let Some(plan) = self.stage.arming.take_at_logout(target, &parties, point) {
                flow.bind(Arc::new(plan));
            }
        }
        self.trace.fire(point)
    }

    /// Returns the scenario that the request itself, or its sign-in page, names.
    pub fn named_scenario(&mut self, target: &Target) -> Result<Option<Arc<Scenario>>, Answer> {
        let from_page = self.page_result.as_ref().and_then(PageResult::scenario);
        let Some(name) = self.request.choice("scenario").or(from_page) else { return Ok(None) };
        let scenario = self.catalog.get(&name).map_err(|cause| {
            self.misuse(400, &Note::new("unknown_scenario", cause, "`mockidp scenarios` lists them all."))
        })?;
        self.check_fit(scenario, target)?;
        if !scenario.acts_on_flows() {
            let cause = format!("scenario {name} acts on discovery or the JWKS, and those requests belong to no flow");
            return Err(
                self.misuse(400, &Note::new("scenario_needs_arming", cause, "Arm it, or start with --scenario."))
            );
        }
        if let Some(fault) = scenario.faults.iter().find(|fault| !fault.at.is_in_flow()) {
            let cause = format!("the fault at {} cannot act, as that request belongs to no flow", name_of(&fault.at));
            self.trace.warn(&Note::new("scenario_needs_arming", cause, "Arm the scenario, or start with --scenario."));
        }
        Ok(Some(scenario.clone()))
    }

    /// Binds `chosen` to the flow, or else an armed scenario that matches, or else the default one.
    pub fn bind_scenario(&mut self, target: &Target, chosen: Option<Arc<Scenario>>) -> Result<(), Answer> {
        let (flow, arming, course) = (self.trace.flow().clone(), &self.stage.arming, self.trace.course);
        if let Some(plan) = flow.plan() {
            // A device's flow can get its scenario before its user signs in.
            if let Some(late) = chosen.filter(|chosen| chosen.name != plan.scenario.name) {
                let cause =
                    format!("scenario {} was ignored, since the flow has {} already", late.name, plan.scenario.name);
                self.trace.warn(&Note::new("choice_ignored", cause, "Choose one scenario for a flow."));
            }
            return Ok(());
        }
        if let Some(scenario) = chosen {
            if let Err(cause) = scenario.check_reach(target, course)
                && scenario.acts_on_flows()
            {
                self.trace.warn(&Note::new("scenario_out_of_reach", cause, "Choose it on a flow that it can act on."));
            }
            flow.bind(Arc::new(arming.plan(&scenario, target)));
            return Ok(());
        }
        let (armed, passed_over) = arming.take_for_flow(target, &flow.parties.lock(), course);
        if let Some(note) = passed_over {
            self.trace.warn(&note);
        }
        if let Some(plan) = armed {
            flow.bind(Arc::new(plan));
        } else if let Some(default) = &self.rules.scenario {
            self.check_fit(default, target)?;
            flow.bind(Arc::new(arming.plan(default, target)));
        }
        Ok(())
    }

    fn check_fit(&mut self, scenario: &Scenario, target: &Target) -> Result<(), Answer> {
        match scenario.fits(target) {
            Err(cause) if !scenario.faults.is_empty() => {
                let fix = format!("`mockidp scenarios --provider {}` lists those that do.", target.name);
                Err(self.misuse(400, &Note::new("scenario_does_not_apply", cause, fix)))
            }
            _ => Ok(()),
        }
    }
}
