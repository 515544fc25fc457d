//! The `CONNECT` with which a client of the proxy asks for a host (RFC 9110, section 9.3.6).

use std::{io, time::Duration};

use mockidp_core::limits;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    time::timeout,
};
use url::Url;

use crate::{access::outbound, state::Proxy};

const ESTABLISHED: &[u8] = b"HTTP/1.1 200 Connection established\r\n\r\n";
const CONNECT_TIME: Duration = Duration::from_secs(10);

/// What is left to do with a connection to the proxy.
pub enum Next {
    /// Answer as the providers. `tunnel` is the host that the client asked for, unless it sent no `CONNECT`.
    Serve {
        tunnel: Option<String>,
    },
    Close,
}

/// Answers the connection's `CONNECT`, if it begins with one. A tunnel to another server is carried to its end here.
pub async fn open(stream: &mut TcpStream, proxy: &Proxy, allowed: &[String]) -> io::Result<Next> {
    let mut first = [0];
    timeout(limits::HEAD_TIME, stream.peek(&mut first)).await??;
    if first != *b"C" {
        return Ok(Next::Serve { tunnel: None });
    }
    let Some(target) = target_of(&timeout(limits::HEAD_TIME, read_head(stream)).await??) else {
        return refuse(stream, "400 Bad Request", "a tunnel begins with CONNECT HOST:PORT HTTP/1.1").await;
    };
    let host = target.host_str().unwrap_or_default();
    if proxy.answers_for(host) {
        stream.write_all(ESTABLISHED).await?;
        return Ok(Next::Serve { tunnel: Some(host.to_owned()) });
    }
    // NO_PROXY cannot exempt `localhost` without the mock's own names below it, so such names come here.
    let is_local_name = target.domain().is_some() && outbound::is_loopback(&target);
    if !is_local_name && !outbound::is_listed(&target, allowed) {
        return refuse(stream, "403 Forbidden", &proxy.refuse(host)).await;
    }
    let name = if is_local_name { "localhost" } else { host.trim_matches(['[', ']']) };
    let connecting = TcpStream::connect((name, target.port_or_known_default().unwrap_or_default()));
    match timeout(CONNECT_TIME, connecting).await.unwrap_or_else(|elapsed| Err(elapsed.into())) {
        Ok(mut server) => {
            stream.write_all(ESTABLISHED).await?;
            tokio::io::copy_bidirectional(stream, &mut server).await.map(|_| Next::Close)
        }
        Err(error) => refuse(stream, "502 Bad Gateway", &format!("the proxy cannot reach {host}: {error}")).await,
    }
}

/// Reads byte by byte, since what follows the head belongs to the tunnel.
async fn read_head(stream: &mut TcpStream) -> io::Result<String> {
    let mut head = Vec::new();
    while !head.ends_with(b"\r\n\r\n") && !head.ends_with(b"\n\n") {
        if head.len() >= limits::HEADER_BYTES {
            return Err(io::ErrorKind::InvalidData.into());
        }
        head.push(stream.read_u8().await?);
    }
    Ok(String::from_utf8_lossy(&head).into_owned())
}

fn target_of(head: &str) -> Option<Url> {
    let (authority, _) = head.strip_prefix("CONNECT ")?.split_once(' ')?;
    let is_plain = authority.chars().all(|c| c.is_ascii_alphanumeric() || "-._:[]".contains(c));
    Url::parse(&format!("https://{authority}")).ok().filter(|_| is_plain)
}

/// Few clients show the body of this answer, so the status line has the cause as well.
async fn refuse(stream: &mut TcpStream, status: &str, cause: &str) -> io::Result<Next> {
    let headers = format!("Content-Type: text/plain\r\nContent-Length: {}\r\nConnection: close", cause.len());
    let summary = cause.split(". ").next().unwrap_or_default();
    stream.write_all(format!("HTTP/1.1 {status}: {summary}\r\n{headers}\r\n\r\n{cause}").as_bytes()).await?;
    Ok(Next::Close)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_target_is_a_host_and_a_port_and_nothing_else() {
        let host = |target| Some(target_of(&format!("CONNECT {target} HTTP/1.1\r\n\r\n"))?.host_str()?.to_owned());
        assert_eq!(host("Bank.Example:443").as_deref(), Some("bank.example"));
        assert_eq!(host("[::1]:8443").as_deref(), Some("[::1]"));
        for target in ["", "bank.example@other.example:443", "bank.example:443/path", "bank.example:99999"] {
            assert_eq!(host(target), None, "{target}");
        }
    }
}
