//! The library, over real sockets. It is one test program, since each takes a while to link.

mod any_config;
mod grants;
mod lifecycle;
mod openidconnect_crate;
mod support;
