//! Sockets. `listen` binds the ports, `tls` sets up HTTPS, and `connection` reads each request and delivers its answer.
//! `pool` bounds all connections together, by what `metered` tells it. `tunnel` is the proxy's `CONNECT`.

mod connection;
mod listen;
mod metered;
mod pool;
mod tls;
mod tunnel;

pub use listen::Server;
