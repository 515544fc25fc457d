//! Leases, and the turns that they take at each provider.
//!
//! An armed entry, a user, a client or a service provider carries the id of the lease under which it was added, and is
//! removed when that lease ends. A lease lapses by real time, so advancing the mock's clock does not end it.

use std::time::Instant;

use mockidp_api::{LeaseInfo, Turn};
use mockidp_core::{limits, text};
use mockidp_keys::random;
use parking_lot::Mutex;

/// The leases, in the order in which they asked for their turns.
#[derive(Default)]
pub struct Leases(Mutex<Vec<Lease>>);

/// One caller's lease.
pub struct Lease {
    pub id: String,
    pub provider: String,
    turn: Turn,
    renewed_at: Instant,
}

impl Leases {
    /// Adds a lease that waits for a shared turn.
    pub fn begin(&self, provider: String) -> Result<LeaseInfo, String> {
        let mut queue = self.0.lock();
        if queue.len() >= limits::LEASES {
            return Err(format!("{} leases are held, one for each running check. Wait for one to end", limits::LEASES));
        }
        queue.push(Lease { id: random::alphanumeric(12), provider, turn: Turn::Shared, renewed_at: Instant::now() });
        Ok(describe(&queue, queue.len() - 1))
    }

    pub fn list(&self) -> Vec<LeaseInfo> {
        let queue = self.0.lock();
        (0..queue.len()).map(|place| describe(&queue, place)).collect()
    }

    pub fn renew(&self, id: &str) -> Result<LeaseInfo, String> {
        let mut queue = self.0.lock();
        let place = place_of(&queue, id)?;
        queue[place].renewed_at = Instant::now();
        Ok(describe(&queue, place))
    }

    /// Gives up the lease's turn, and waits for a new one behind all others. No lease holds a turn while it waits, so
    /// two leases never wait for each other.
    pub fn queue_for(&self, id: &str, turn: Turn) -> Result<LeaseInfo, String> {
        let mut queue = self.0.lock();
        let place = place_of(&queue, id)?;
        let lease = queue.remove(place);
        queue.push(Lease { turn, ..lease });
        Ok(describe(&queue, queue.len() - 1))
    }

    /// Ends the leases that match, and returns how many there were. No other lease learns that its turn has come until
    /// `take_back` has returned. That function is told whether the lease had its provider to itself.
    pub fn end(&self, matches: impl Fn(&Lease) -> bool, take_back: impl Fn(&Lease, bool)) -> usize {
        let mut queue = self.0.lock();
        let places: Vec<_> = (0..queue.len()).filter(|place| matches(&queue[*place])).collect();
        for place in places.iter().rev() {
            let was_alone = queue[*place].turn == Turn::Sole && describe(&queue, *place).has_turn;
            take_back(&queue.remove(*place), was_alone);
        }
        places.len()
    }

    pub fn clear(&self) {
        self.0.lock().clear();
    }
}

impl Lease {
    pub fn has_lapsed(&self) -> bool {
        self.renewed_at.elapsed() > limits::LEASE_TIME
    }
}

/// Says that there is no lease with this id, and why there may be none.
pub fn unknown_lease(id: &str) -> String {
    format!(
        "there is no lease {}. A lease ends at a reset or a restart, and after {} seconds without a renewal",
        text::quoted(id),
        limits::LEASE_TIME.as_secs()
    )
}

fn place_of(queue: &[Lease], id: &str) -> Result<usize, String> {
    queue.iter().position(|lease| lease.id == id).ok_or_else(|| unknown_lease(id))
}

fn describe(queue: &[Lease], place: usize) -> LeaseInfo {
    let Lease { id, provider, turn, .. } = &queue[place];
    let mut ahead = queue[..place].iter().filter(|other| other.provider == *provider);
    let has_turn = ahead.all(|other| other.turn == Turn::Shared && *turn == Turn::Shared);
    LeaseInfo { id: id.clone(), provider: provider.clone(), turn: *turn, has_turn }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn turns_come_in_order_and_a_sole_turn_excludes_all_others_at_its_provider() {
        let leases = Leases::default();
        let begin = |provider: &str| leases.begin(provider.into()).unwrap().id;
        let [first, second, elsewhere] = ["standard", "standard", "saml"].map(begin);
        let have_turns = |ids: &[&String]| ids.iter().map(|id| leases.renew(id).unwrap().has_turn).collect::<Vec<_>>();
        assert_eq!(have_turns(&[&first, &second, &elsewhere]), [true, true, true]);

        leases.queue_for(&first, Turn::Sole).unwrap();
        let late = begin("standard");
        assert_eq!(have_turns(&[&first, &second, &late, &elsewhere]), [false, true, false, true]);

        leases.queue_for(&second, Turn::Sole).unwrap();
        assert_eq!(have_turns(&[&first, &second, &late, &elsewhere]), [true, false, false, true]);

        assert_eq!(leases.end(|lease| lease.id == first, |_, was_alone| assert!(was_alone)), 1);
        assert_eq!(have_turns(&[&second, &late]), [false, true]);
        assert_eq!(leases.end(|lease| lease.id == second, |_, was_alone| assert!(!was_alone)), 1);
    }
}
