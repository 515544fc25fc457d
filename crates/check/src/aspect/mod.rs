//! Plays the script of a Candescent Aspect against its back end.
//!
//! `script` makes the Aspect's requests, and gathers each sign-in into an `Exchange`. `calibrate` finds the institution,
//! origin and client that the back end serves. The rows are under `rows::aspect`.

mod calibrate;
pub mod cors;
mod exchange;
mod script;

#[cfg(test)]
pub use self::calibrate::Preflight;
pub use self::{
    calibrate::{Baseline, calibrate},
    exchange::Exchange,
    script::{Script, made_up_token},
};
use crate::{Stopped, people::Person};

/// What every row about a back end is played with.
pub struct BackEnd<'a> {
    pub script: Script<'a>,
    pub baseline: Baseline,
}

impl BackEnd<'_> {
    /// Adds a made-up user to the mock, and returns their id.
    pub async fn newcomer(&self) -> Result<String, Stopped> {
        let control = self.script.control;
        let person = Person::like(&control.user(self.baseline.valid.flow.user.as_deref().unwrap_or_default()).await?);
        person.save(control).await?;
        Ok(person.id)
    }
}
