//! One connection's life: its limits, and the faults that act on the socket.

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use http_body_util::{BodyExt, LengthLimitError, Limited, StreamBody};
use hyper::{
    body::{Body as _, Frame, Incoming},
    service::service_fn,
};
use hyper_util::rt::{TokioIo, TokioTimer};
use mockidp_core::{Answer, Body, Request, limits, scenario::Connection};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::TcpStream,
    time::{sleep, timeout},
};
use tokio_rustls::TlsAcceptor;

use super::{
    metered::Metered,
    pool::{BUFFER_BYTES, Place, Pool},
    tunnel::{self, Next},
};
use crate::{
    access::turns::Turns,
    console,
    logout::{self, Ended},
    providers::{answer_as_provider, remove_kept_prefix},
    state::{HEALTH, Idp, Scheme, is_toolkit_route},
    toolkit,
    wire::{Problem, Response, whole, with_body},
};

#[derive(Clone, Copy)]
pub enum Port {
    Providers,
    Console,
    /// The proxy, which answers as the providers do.
    Proxy,
}

/// What all of a server's connections share.
pub struct Connections {
    pool: Arc<Pool>,
    turns: Turns,
}

impl Connections {
    pub fn new() -> Self {
        Self { pool: Arc::new(Pool::new()), turns: Turns::default() }
    }

    pub async fn serve(self: Arc<Self>, mut stream: TcpStream, port: Port, idp: Arc<Idp>, tls: Option<TlsAcceptor>) {
        let _ = stream.set_nodelay(true);
        let (place, reset) = (Arc::new(self.pool.admit()), AtomicBool::new(false));
        let work = async {
            let exchange = Exchanges { connections: &self, place: &place, reset: &reset, port, idp: &idp };
            let mut first = [0];
            let next = match (port, idp.proxy.get()) {
                (Port::Proxy, Some(proxy)) => {
                    let allowed = idp.world().settings.allow_outbound.clone();
                    Box::pin(tunnel::open(&mut stream, proxy, &allowed)).await.unwrap_or(Next::Close)
                }
                _ => Next::Serve { tunnel: None },
            };
            match tls {
                _ if matches!(next, Next::Close) => {}
                None => exchange.run(&mut stream, Scheme::Http).await,
                Some(_) if !matches!(timeout(limits::HEAD_TIME, stream.peek(&mut first)).await, Ok(Ok(1))) => {}
                // A TLS handshake starts with this byte, and no HTTP method does.
                Some(tls) if first == [0x16] => {
                    if let Ok(Ok(secure)) = timeout(limits::HEAD_TIME, Box::pin(tls.accept(&mut stream))).await {
                        Box::pin(exchange.run(secure, Scheme::Https)).await;
                    } else if let (Next::Serve { tunnel: Some(host) }, Some(proxy)) = (&next, idp.proxy.get()) {
                        proxy.note_distrust(host);
                    }
                }
                Some(_) => exchange.run(&mut stream, Scheme::Http).await,
            }
            if reset.load(Relaxed) {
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
            biased;
            () = place.evicted() => {}
            () = work => {}
        }
    }
}

#[derive(Clone, Copy)]
struct Exchanges<'a> {
    connections: &'a Connections,
    place: &'a Arc<Place>,
    /// Set when a fault wants the connection to end in a TCP reset.
    reset: &'a AtomicBool,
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
            // hyper's own refusal has no body, so it is left for counts far past the limit that `read` explains.
            .max_headers(2 * limits::HEADERS)
            .max_buf_size(BUFFER_BYTES)
            .title_case_headers(true);
        let service = service_fn(|request| Box::pin(self.exchange(request, scheme)));
        let _ = http.serve_connection(TokioIo::new(Metered { stream, place: self.place }), service).await;
    }

    async fn exchange(self, request: http::Request<Incoming>, scheme: Scheme) -> io::Result<Response> {
        // Some clients, such as axios, send a proxy the whole HTTPS URL in the clear, and ask for no tunnel.
        let is_https_url = matches!(self.port, Port::Proxy) && request.uri().scheme_str() == Some("https");
        let scheme = if is_https_url { Scheme::Https } else { scheme };
        let mut request = match read(request).await.and_then(|request| self.admit_to_proxy(request)) {
            Ok(request) => request,
            Err(problem) => {
                tracing::warn!("refused a request: {}", problem.detail);
                return Ok(whole(problem.into_answer().with("connection", "close")));
            }
        };
        self.place.begin_answering();
        let response = match self.port {
            _ if request.path == HEALTH => Ok(whole(toolkit::health(self.idp))),
            Port::Console => {
                Ok(Box::pin(console::respond(self.idp.clone(), &self.connections.turns, request, scheme)).await)
            }
            Port::Providers if scheme != self.idp.listeners.scheme() => {
                Ok(whole(Answer::text(400, "This port serves HTTPS, and this request is plain HTTP.")))
            }
            Port::Providers | Port::Proxy => {
                let turn = self.connections.turns.wait_if_large(&request).await;
                let world = self.idp.world();
                let mut addresses = self.idp.listeners.addresses_at_providers(&world.settings, &request, scheme);
                remove_kept_prefix(&world, &mut request, &mut addresses);
                let mut answer = if request.path == HEALTH {
                    toolkit::health(self.idp)
                } else if is_toolkit_route(&request.path) {
                    Box::pin(toolkit::answer(self.idp, &world, &request, &addresses)).await
                } else {
                    answer_as_provider(self.idp, &world, &request, &addresses)
                };
                drop((world, request, turn));
                if !answer.ended_sessions.is_empty() {
                    let sessions = std::mem::take(&mut answer.ended_sessions);
                    logout::tell_apps(self.idp, Ended { sessions, addresses }).await;
                }
                self.deliver(answer).await
            }
        };
        response.map(|response| self.hand_over(response))
    }

    /// At the proxy's port, refuses a request whose host is not one of the mock's names.
    fn admit_to_proxy(self, request: Request) -> Result<Request, Problem> {
        if let (Port::Proxy, Some(proxy)) = (self.port, self.idp.proxy.get()) {
            let authority = request.header("host").unwrap_or_default();
            let host = authority.rsplit_once(':').map_or(authority, |(host, _)| host);
            if !proxy.answers_for(host) {
                return Err(Problem::new(403, proxy.refuse(host)));
            }
            proxy.note_request();
        }
        Ok(request)
    }

    /// Counts a response's body as held by this connection: at once, or for a stream part by part.
    fn hand_over(self, response: Response) -> Response {
        let length = response.body().size_hint().exact();
        let headers: usize = response.headers().values().map(|value| value.len()).sum();
        self.place.finish_answering(headers + length.unwrap_or(0) as usize);
        if length.is_some() {
            return response;
        }
        let place = self.place.clone();
        let count = move |frame: Frame<Bytes>| {
            place.queued(frame.data_ref().map_or(0, Bytes::len));
            frame
        };
        response.map(|body| body.map_frame(count).boxed_unsync())
    }

    /// Sends the answer, with its faults of the connection. An error makes hyper drop the connection unanswered.
    async fn deliver(self, mut answer: Answer) -> io::Result<Response> {
        if answer.delivery.delay.is_zero() {
            // Other waiting requests go first, so that answers leave in a burst and wake their client once.
            tokio::task::yield_now().await;
        } else {
            let body = answer.body.into_bytes();
            self.place.delay(body.len() + answer.headers.values().map(|value| value.len()).sum::<usize>());
            answer.body = Body::Bytes(body);
            sleep(answer.delivery.delay).await;
        }
        match answer.delivery.connection {
            None => Ok(whole(answer)),
            Some(Connection::Truncate) => Ok(truncated(answer)),
            Some(fault) => {
                self.reset.store(fault == Connection::Reset, Relaxed);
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
    if head.headers.len() > limits::HEADERS {
        return Err(Problem::new(431, format!("the request has more than {} headers", limits::HEADERS)));
    }
    let too_large = || Problem::new(413, format!("the body is larger than {} MiB", limits::BODY_BYTES >> 20));
    let body = match body.size_hint() {
        size if size.lower() > limits::BODY_BYTES as u64 => return Err(too_large()),
        size if size.exact() == Some(0) => Vec::new(),
        _ => match timeout(limits::BODY_TIME, read_body(Limited::new(body, limits::BODY_BYTES))).await {
            Ok(Ok(body)) => body,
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

/// Copies each part as it comes. Kept as they are, many small parts would each hold on to a buffer.
async fn read_body(mut body: Limited<Incoming>) -> Result<Vec<u8>, Box<dyn std::error::Error + Send + Sync>> {
    let mut bytes = Vec::new();
    while let Some(frame) = body.frame().await {
        if let Some(part) = frame?.data_ref() {
            bytes.extend_from_slice(part);
        }
    }
    Ok(bytes)
}
