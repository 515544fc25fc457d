//! One connection's life: its limits, and the faults that act on the socket.

use std::{
    collections::HashMap,
    io,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use futures_util::{StreamExt, stream};
use http_body_util::{BodyExt, LengthLimitError, Limited, StreamBody};
use hyper::{
    body::{Body as _, Frame, Incoming},
    service::service_fn,
};
use hyper_util::rt::{TokioIo, TokioTimer};
use mockidp_core::{Answer, Request, limits, scenario::Connection};
use parking_lot::Mutex;
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::TcpStream,
    sync::Notify,
    time::{sleep, timeout},
};
use tokio_rustls::TlsAcceptor;

use crate::{
    console,
    providers::answer_as_provider,
    state::{HEALTH, Idp, Scheme, is_toolkit_route},
    toolkit,
    wire::{Problem, Response, whole, with_body},
};

#[derive(Clone, Copy)]
pub enum Port {
    Providers,
    Console,
}

/// The open connections. When they are too many, the one that has kept the server waiting longest goes.
pub struct Connections {
    open: Mutex<HashMap<u64, Arc<Link>>>,
    capacity: usize,
    /// Counts connections and requests, to tell which was heard from last.
    turn: AtomicU64,
}

#[derive(Default)]
struct Link {
    last_turn: AtomicU64,
    /// Whether a whole request has come, and waits for its answer.
    busy: AtomicBool,
    reset: AtomicBool,
    evict: Notify,
}

impl Connections {
    pub fn new() -> Self {
        const SPARE_FILES: u64 = 256;
        let wanted = limits::CONNECTIONS as u64 + SPARE_FILES;
        let files = rlimit::increase_nofile_limit(wanted).unwrap_or(wanted).min(wanted);
        Self {
            open: Mutex::default(),
            capacity: files.saturating_sub(SPARE_FILES).max(files / 2) as usize,
            turn: AtomicU64::new(0),
        }
    }

    pub async fn serve(self: Arc<Self>, mut stream: TcpStream, port: Port, idp: Arc<Idp>, tls: Option<TlsAcceptor>) {
        let _ = stream.set_nodelay(true);
        let (id, link) = self.admit();
        let work = async {
            let exchange = Exchanges { connections: &self, link: &link, port, idp: &idp };
            let mut first = [0];
            match tls {
                None => exchange.run(&mut stream, Scheme::Http).await,
                Some(_) if !matches!(timeout(limits::HEAD_TIME, stream.peek(&mut first)).await, Ok(Ok(1))) => {}
                // A TLS handshake starts with this byte, and no HTTP method does.
                Some(tls) if first == [0x16] => {
                    if let Ok(Ok(secure)) = timeout(limits::HEAD_TIME, Box::pin(tls.accept(&mut stream))).await {
                        Box::pin(exchange.run(secure, Scheme::Https)).await;
                    }
                }
                Some(_) => exchange.run(&mut stream, Scheme::Http).await,
            }
            if link.reset.load(Relaxed) {
                let _ = stream.set_zero_linger();
            } else if stream.shutdown().await.is_ok() {
                // Closing with a refused body unread would reset the connection, and the refusal with it.
                let _ = timeout(
                    Duration::from_secs(2),
                    tokio::io::copy(&mut (&mut stream).take(64 << 20), &mut tokio::io::sink()),
                )
                .await;
            }
        };
        tokio::select! {
            () = work => {}
            () = link.evict.notified() => {}
        }
        self.open.lock().remove(&id);
    }

    fn admit(&self) -> (u64, Arc<Link>) {
        let id = self.turn.fetch_add(1, Relaxed);
        let link = Arc::new(Link { last_turn: id.into(), ..Link::default() });
        let mut open = self.open.lock();
        if open.len() >= self.capacity {
            let stalest = open
                .iter()
                .min_by_key(|(_, link)| (link.busy.load(Relaxed), link.last_turn.load(Relaxed)))
                .map(|(id, _)| *id);
            if let Some(stalest) = stalest.and_then(|id| open.remove(&id)) {
                stalest.evict.notify_one();
            }
        }
        open.insert(id, link.clone());
        (id, link)
    }
}

#[derive(Clone, Copy)]
struct Exchanges<'a> {
    connections: &'a Connections,
    link: &'a Link,
    port: Port,
    idp: &'a Arc<Idp>,
}

impl Exchanges<'_> {
    async fn run(self, stream: impl AsyncRead + AsyncWrite + Unpin, scheme: Scheme) {
        let mut http = hyper::server::conn::http1::Builder::new();
        http.timer(TokioTimer::new())
            .header_read_timeout(limits::HEAD_TIME)
            // Tools such as `nc` close their side as soon as the request is sent.
            .half_close(true)
            .max_header_size(limits::HEADER_BYTES)
            .title_case_headers(true);
        let service = service_fn(|request| Box::pin(self.exchange(request, scheme)));
        let _ = http.serve_connection(TokioIo::new(stream), service).await;
    }

    async fn exchange(self, request: http::Request<Incoming>, scheme: Scheme) -> io::Result<Response> {
        let request = match read(request).await {
            Ok(request) => request,
            Err(problem) => {
                tracing::warn!("refused a request: {}", problem.detail);
                return Ok(whole(problem.into_answer().with("connection", "close")));
            }
        };
        self.link.last_turn.store(self.connections.turn.fetch_add(1, Relaxed), Relaxed);
        self.link.busy.store(true, Relaxed);
        let response = match self.port {
            _ if request.path == HEALTH => Ok(whole(toolkit::health(self.idp))),
            Port::Console => Ok(Box::pin(console::respond(self.idp.clone(), request, scheme)).await),
            Port::Providers if scheme != self.idp.listeners.scheme() => {
                Ok(whole(Answer::text(400, "This port serves HTTPS, and this request is plain HTTP.")))
            }
            Port::Providers => {
                let world = self.idp.world();
                let addresses = self.idp.listeners.addresses_at_providers(&world.settings, &request, scheme);
                let answer = if is_toolkit_route(&request.path) {
                    Box::pin(toolkit::answer(self.idp, &world, &request, &addresses)).await
                } else {
                    answer_as_provider(self.idp, &world, &request, &addresses)
                };
                drop((world, request));
                self.deliver(answer).await
            }
        };
        self.link.busy.store(false, Relaxed);
        response
    }

    /// Sends the answer, with its faults of the connection. An error makes hyper drop the connection unanswered.
    async fn deliver(self, answer: Answer) -> io::Result<Response> {
        if answer.delivery.delay.is_zero() {
            // Other waiting requests go first, so that answers leave in a burst and wake their client once.
            tokio::task::yield_now().await;
        } else {
            // A delayed connection counts as idle, so that it can be evicted: its client may have left.
            self.link.busy.store(false, Relaxed);
            sleep(answer.delivery.delay).await;
        }
        match answer.delivery.connection {
            None => Ok(whole(answer)),
            Some(Connection::Truncate) => Ok(truncated(answer)),
            Some(fault) => {
                self.link.reset.store(fault == Connection::Reset, Relaxed);
                Err(io::ErrorKind::ConnectionAborted.into())
            }
        }
    }
}

/// Builds a response that promises the whole body, and sends half.
fn truncated(answer: Answer) -> Response {
    let mut length = 0;
    let mut response = with_body(answer, |bytes| {
        length = bytes.len();
        let half = stream::iter([Ok(Frame::data(bytes.slice(..length / 2)))]);
        // The pause lets hyper flush the half before it hears of the failure.
        let failure =
            stream::once(sleep(Duration::from_millis(10))).map(|()| Err(io::ErrorKind::ConnectionAborted.into()));
        StreamBody::new(half.chain(failure)).boxed_unsync()
    });
    response.headers_mut().insert("content-length", length.max(1).into());
    response
}

async fn read(request: http::Request<Incoming>) -> Result<Request, Problem> {
    let (head, body) = request.into_parts();
    if head.uri.path_and_query().map_or(0, |target| target.as_str().len()) > limits::URL_BYTES {
        return Err(Problem::new(
            414,
            format!("the URL is longer than {} KiB. Send the parameters by POST", limits::URL_BYTES >> 10),
        ));
    }
    let too_large = || Problem::new(413, format!("the body is larger than {} MiB", limits::BODY_BYTES >> 20));
    let body = match body.size_hint() {
        size if size.lower() > limits::BODY_BYTES as u64 => return Err(too_large()),
        size if size.exact() == Some(0) => Vec::new(),
        _ => match timeout(limits::BODY_TIME, Limited::new(body, limits::BODY_BYTES).collect()).await {
            Ok(Ok(body)) => body.to_bytes().to_vec(),
            Ok(Err(error)) if error.is::<LengthLimitError>() => return Err(too_large()),
            Ok(Err(error)) => return Err(Problem::new(400, format!("the body cannot be read: {error}"))),
            Err(_) => {
                return Err(Problem::new(
                    408,
                    format!("the body took more than {} s to arrive", limits::BODY_TIME.as_secs()),
                ));
            }
        },
    };
    Ok(Request {
        method: head.method,
        path: head.uri.path().to_owned(),
        query: head.uri.query().unwrap_or("").to_owned(),
        headers: head.headers,
        body,
    })
}
