//! The library, over real sockets. It is one test program, since each takes a while to link.

mod any_config;
mod arming;
mod changes;
mod every_scenario;
mod grants;
mod help;
mod lifecycle;
mod logout;
mod openidconnect_crate;
mod saml;
mod stakes;
mod support;
