//! Sockets. `listen` binds the ports, `tls` sets up HTTPS, and `connection` reads each request and delivers its answer.
//! `pool` bounds all connections together, by what `metered` tells it.

mod connection;
mod listen;
mod metered;
mod pool;
mod tls;

pub use listen::Server;
