//! The run's lease on the mock. The mock takes back all that the run has added once the lease ends, and a lease that is
//! not renewed ends by itself. Runs that share a provider also take turns by their leases.

use std::{
    thread,
    time::{Duration, Instant},
};

use mockidp_api::{LeaseInfo, Reach, Turn};
use mockidp_report::Round;
use reqwest::{Method, RequestBuilder, StatusCode};
use serde_json::json;
use tokio::{sync::oneshot, time::sleep};

use super::Control;
use crate::{Stopped, net};

const RENEWAL_INTERVAL: Duration = Duration::from_secs(1);
/// A renewal that gets no answer is given up in time for the next to save the lease.
const RENEWAL_TIMEOUT: Duration = Duration::from_secs(3);
const TURN_POLL_INTERVAL: Duration = Duration::from_millis(50);
const LONGEST_WAIT_MINUTES: u64 = 10;

pub struct Lease {
    pub id: String,
    /// Dropping this stops the renewals.
    _renewals: oneshot::Sender<()>,
}

impl Control {
    /// Begins the run's lease, and waits for a shared turn at the provider. The run has a turn from then on.
    pub async fn begin_lease(&self, provider: &str) -> Result<(), Stopped> {
        let order = self.request(Method::POST, &["leases"], &[]).json(&json!({ "provider": provider }));
        let response = self.reach(order).await?;
        if response.status() == StatusCode::NOT_FOUND {
            return Err(Stopped(format!(
                "the mock at {} is of an older release, which cannot keep checks apart or clean up after one. \
                 Restart it with this release of mockidp",
                net::shown(&self.server)
            )));
        }
        let lease: LeaseInfo = self.demand_success(response).await?.json().await.map_err(|_| self.not_a_console())?;
        let renewals = keep_renewing(self.renewal(&lease.id).timeout(RENEWAL_TIMEOUT))?;
        self.lease.get_or_init(|| Lease { id: lease.id.clone(), _renewals: renewals });
        self.wait_for_turn(lease).await
    }

    /// Ends the lease, if there is one. It is an error that the lease ended earlier, since the run then had no turn.
    pub async fn end_lease(&self) -> Result<(), Stopped> {
        let Some(lease) = self.lease.get() else { return Ok(()) };
        self.send(self.request(Method::DELETE, &["leases", &lease.id], &[])).await.map(drop)
    }

    /// Plays a row in the turn that its round needs.
    pub async fn in_turn<T>(&self, round: Round, play: impl Future<Output = Result<T, Stopped>>) -> Result<T, Stopped> {
        match round {
            Round::NewKey | Round::Alone(Reach::Replay | Reach::Keys | Reach::Armed) => self.alone(play).await,
            // Other rows of this run are under way in the turn that the run has.
            Round::Independent => play.await,
            _ => {
                // Queueing anew lets in a run that waits to be alone.
                self.queue_for(Turn::Shared).await?;
                play.await
            }
        }
    }

    /// Does the work while no other run uses the provider. No other row of this run may be under way. After an error
    /// the run keeps its sole turn, so that no other run meets a fault that is still armed.
    pub async fn alone<T>(&self, work: impl Future<Output = Result<T, Stopped>>) -> Result<T, Stopped> {
        self.queue_for(Turn::Sole).await?;
        let outcome = work.await?;
        self.queue_for(Turn::Shared).await?;
        Ok(outcome)
    }

    async fn queue_for(&self, turn: Turn) -> Result<(), Stopped> {
        let lease = self.lease.get().expect("a run begins its lease before its first sign-in");
        let order = self.request(Method::POST, &["leases", &lease.id, "turn"], &[]).json(&json!({ "turn": turn }));
        self.wait_for_turn(self.read(order).await?).await
    }

    async fn wait_for_turn(&self, mut lease: LeaseInfo) -> Result<(), Stopped> {
        let began = Instant::now();
        while !lease.has_turn {
            if began.elapsed().as_secs() > LONGEST_WAIT_MINUTES * 60 {
                return Err(Stopped(format!(
                    "other checks have kept the mock at {} busy for {LONGEST_WAIT_MINUTES} minutes. \
                     Run this check later, or against a mock of its own",
                    net::shown(&self.server)
                )));
            }
            sleep(TURN_POLL_INTERVAL).await;
            lease = self.read(self.renewal(&lease.id)).await?;
        }
        Ok(())
    }

    fn renewal(&self, id: &str) -> RequestBuilder {
        self.request(Method::POST, &["leases", id, "renew"], &[])
    }
}

/// Sends the renewal again and again, until the returned value is dropped. The renewals have a thread of their own,
/// since the run's thread can be held up for long, as by a pager that does not read its output.
fn keep_renewing(renewal: RequestBuilder) -> Result<oneshot::Sender<()>, Stopped> {
    let (sender, dropped) = oneshot::channel();
    let renew = async move {
        while let Some(request) = renewal.try_clone() {
            sleep(RENEWAL_INTERVAL).await;
            // If the lease is lost, the run's next call to the mock says so.
            let _ = request.send().await;
        }
    };
    let renew_until_dropped = move || {
        if let Ok(runtime) = tokio::runtime::Builder::new_current_thread().enable_all().build() {
            runtime.block_on(futures_util::future::select(Box::pin(renew), dropped));
        }
    };
    let spawned = thread::Builder::new().spawn(renew_until_dropped);
    spawned.map(|_| sender).map_err(|error| Stopped(format!("cannot start a thread: {error}")))
}
