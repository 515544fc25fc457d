//! Binds the ports, and accepts their connections.

use std::{
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use mockidp_core::limits;
use mockidp_keys::Authority;
use socket2::{Domain, Socket, Type};
use tokio::{net::TcpListener, runtime::Runtime};
use tokio_rustls::TlsAcceptor;

use super::{
    connection::{Connections, Port},
    tls,
};
use crate::{
    config::ServerSettings,
    error::Error,
    state::{Idp, Ports, Proxy, first_keys, reload},
};

/// A mock that is listening, on threads of its own. Dropping it closes its ports and connections.
pub struct Server {
    pub idp: Arc<Idp>,
    runtime: Option<Runtime>,
}

impl Server {
    pub fn start(idp: Arc<Idp>) -> Result<Self, Error> {
        let settings = &idp.listeners.started_with;
        let tls = tls::acceptor(&idp)?;
        let (port, providers) = bind(settings, settings.port(), "--port")?;
        let (console_port, console) = bind(settings, settings.console_port(), "--console-port")?;
        idp.listeners.set_bound(Ports { providers: port, console: console_port });
        let mut ports = vec![(Port::Providers, providers, tls.clone()), (Port::Console, console, tls)];
        if settings.proxy {
            let (socket, tls) = bind_proxy(&idp)?;
            ports.push((Port::Proxy, vec![socket], Some(tls)));
        }
        if let Some(warning) = exposure(settings) {
            tracing::warn!("{warning}");
        }
        let cannot_run = |error: io::Error| format!("cannot start the server's threads: {error}");
        let mut builder = tokio::runtime::Builder::new_multi_thread();
        if std::thread::available_parallelism().is_ok_and(|cores| cores.get() > limits::WORKERS) {
            builder.worker_threads(limits::WORKERS);
        }
        let runtime = builder.enable_all().thread_name("mockidp").build().map_err(cannot_run)?;
        let server = Self { idp: idp.clone(), runtime: Some(runtime) };
        // Connections wait in the sockets' queues meanwhile, so a health check passes only once this is done.
        first_keys::prepare(&idp).map_err(cannot_run)?;
        let (runtime, connections) = (server.handle(), Arc::new(Connections::new()));
        let _inside = runtime.enter();
        for (role, sockets, tls) in ports {
            for socket in sockets {
                let listener = TcpListener::from_std(socket.into()).map_err(cannot_run)?;
                runtime.spawn(accept(listener, role, idp.clone(), tls.clone(), connections.clone()));
            }
        }
        runtime.spawn(reload::watch(idp.clone()));
        runtime.spawn(idp.clone().end_lapsed_leases());
        Ok(server)
    }

    pub fn handle(&self) -> tokio::runtime::Handle {
        self.runtime.as_ref().expect("it is taken only on drop").handle().clone()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // A runtime cannot be shut down from inside another, as in an async test.
        let runtime = self.runtime.take();
        let _ =
            std::thread::spawn(move || runtime.map(|runtime| runtime.shutdown_timeout(Duration::from_secs(1)))).join();
    }
}

fn exposure(settings: &ServerSettings) -> Option<String> {
    let address = settings.bind_address().filter(|_| !settings.is_loopback_only() && settings.admin_token.is_none())?;
    Some(format!(
        "listening on {address} with no --admin-token: whoever can reach the ports can read credentials and control the mock"
    ))
}

async fn accept(
    listener: TcpListener,
    role: Port,
    idp: Arc<Idp>,
    tls: Option<TlsAcceptor>,
    connections: Arc<Connections>,
) {
    loop {
        match listener.accept().await {
            Ok((stream, _)) => _ = tokio::spawn(connections.clone().serve(stream, role, idp.clone(), tls.clone())),
            Err(_) => tokio::time::sleep(Duration::from_millis(10)).await,
        }
    }
}

/// The proxy listens on loopback whatever `--bind` says, so that no other machine can use it.
fn bind_proxy(idp: &Idp) -> Result<(Socket, TlsAcceptor), Error> {
    let failed = |error: io::Error| format!("cannot listen for --proxy: {error}");
    let socket = listen((Ipv4Addr::LOCALHOST, 0).into()).map_err(failed)?;
    let port = socket.local_addr().map_err(failed)?.as_socket().map_or(0, |address| address.port());
    let names: Vec<_> = idp.world().host_names().map(str::to_ascii_lowercase).collect();
    let authority = Authority::generate(&names)?;
    let tls = tls::issued_by(&authority, &names)?;
    idp.proxy.get_or_init(|| Proxy::new(port, names, authority.certificate_pem().to_owned()));
    Ok((socket, tls))
}

/// Listens on one port of each address. The first address must work; the second is left out where there is no IPv6.
fn bind(settings: &ServerSettings, port: u16, flag: &str) -> Result<(u16, Vec<Socket>), Error> {
    let (first, second): (IpAddr, Option<IpAddr>) = match settings.bind_address() {
        None => (Ipv4Addr::LOCALHOST.into(), Some(Ipv6Addr::LOCALHOST.into())),
        Some(IpAddr::V4(Ipv4Addr::UNSPECIFIED) | IpAddr::V6(Ipv6Addr::UNSPECIFIED)) => {
            (Ipv4Addr::UNSPECIFIED.into(), Some(Ipv6Addr::UNSPECIFIED.into()))
        }
        Some(address) => (address, None),
    };
    let both = || {
        let socket = listen((first, port).into())?;
        let bound = socket.local_addr()?.as_socket().map_or(port, |address| address.port());
        match second.map(|address| listen((address, bound).into())) {
            Some(Err(error)) if error.kind() == io::ErrorKind::AddrInUse => Err(error),
            other => Ok((bound, [socket].into_iter().chain(other.and_then(Result::ok)).collect())),
        }
    };
    // A port that was free for IPv4 can be taken for IPv6.
    let tries = if port == 0 { 20 } else { 0 };
    let bound = (0..tries).find_map(|_| both().ok()).map_or_else(both, Ok);
    bound.map_err(|error: io::Error| {
        Error(match error.kind() {
            io::ErrorKind::AddrInUse => {
                format!("port {port} is in use. Stop what has it, or choose another with {flag} (0 picks a free one)")
            }
            io::ErrorKind::AddrNotAvailable => {
                format!("this machine has no address {first}. Choose another with --bind")
            }
            _ => format!("cannot listen on port {port} of {first}: {error}. Choose another with {flag}"),
        })
    })
}

fn listen(address: SocketAddr) -> io::Result<Socket> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    if address.is_ipv6() {
        socket.set_only_v6(true)?;
    }
    // On Windows this option would let two servers share a port.
    #[cfg(unix)]
    socket.set_reuse_address(true)?;
    socket.set_nonblocking(true)?;
    socket.bind(&address.into())?;
    socket.listen(4096)?;
    Ok(socket)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_wide_bind_without_a_token_is_warned_of() {
        let warning = |bind: Option<&str>, token: Option<&str>| {
            exposure(&ServerSettings {
                bind: bind.map(Into::into),
                admin_token: token.map(Into::into),
                ..ServerSettings::default()
            })
        };
        for wide in ["0.0.0.0", "::", "192.0.2.1"] {
            assert!(
                warning(Some(wide), None).unwrap().starts_with(&format!("listening on {wide} with no --admin-token"))
            );
            assert_eq!(warning(Some(wide), Some("token")), None);
        }
        for narrow in [None, Some("localhost"), Some("127.0.0.1"), Some("[::1]")] {
            assert_eq!(warning(narrow, None), None);
        }
    }
}
