//! What each command does. A file holds a command's flags and its `run`.

mod app;
mod baseline;
pub mod check;
pub mod check_server;
mod exported;
pub mod files;
mod fills;
pub mod health;
pub mod inspect;
mod reports;
pub mod run;
pub mod scenarios;
pub mod serve;
pub mod token;
