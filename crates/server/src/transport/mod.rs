//! Sockets. `listen` binds the ports, `tls` sets up HTTPS, and `connection` reads each request and delivers its answer.

mod connection;
mod listen;
mod tls;

pub use listen::Server;
