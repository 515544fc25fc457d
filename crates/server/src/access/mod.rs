//! The two limits on who talks to whom: `guard` for requests that come in, and `outbound` for those that go out.

pub mod guard;
pub mod outbound;
pub mod turns;
