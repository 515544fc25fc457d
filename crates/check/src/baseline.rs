//! What valid sign-ins show of the app before any row is played. Each row is held against this.

use mockidp_api::Object;

use crate::{
    Stopped,
    driver::{Driver, Order},
    identity::Lens,
    journey::Journey,
    people::Person,
    visitor::Until,
};

pub struct Baseline {
    /// Valid sign-ins of the usual user. The first is calibration's.
    pub usual: Vec<Journey>,
    pub newcomers: Newcomers,
    pub lens: Lens,
    pub signed_in_text: Option<String>,
}

/// How the app treats people whom it has never seen.
pub enum Newcomers {
    /// No chosen row needs to know.
    NotTried,
    Refused(Journey),
    Admitted(Meeting),
}

/// Two people sign in, each in a browser of their own, and then the first looks at the probe again.
#[derive(Clone)]
pub struct Meeting {
    pub first: Journey,
    pub second: Journey,
    pub first_again: Journey,
}

impl Meeting {
    pub async fn hold(driver: &Driver, one: Order, two: Order) -> Result<Self, Stopped> {
        let mut customer = driver.begin(one, Until::End).await?;
        let first = customer.conclude().await?;
        let second = driver.sign_in(two).await?;
        Ok(Self { first, second, first_again: customer.conclude().await? })
    }
}

impl Baseline {
    pub fn valid(&self) -> &Journey {
        &self.usual[0]
    }

    /// Whether one of two sign-ins that overlapped did not last.
    pub fn sign_ins_collide(&self) -> bool {
        !self.usual.iter().all(Journey::succeeded)
    }

    /// Learns how the app treats new users, and where its pages name an account.
    ///
    /// Two made-up users sign in, twice each and by turns, so that nothing that follows the clock can pass for an id.
    /// Then the first user comes back with a new profile, which shows what the app has stored of the old profile.
    pub async fn survey(&mut self, driver: &Driver, usual_user: &Object) -> Result<(), Stopped> {
        let mut people = [Person::like(usual_user), Person::like(usual_user)];
        let (one, two) = (driver.order_for(&people[0]).await?, driver.order_for(&people[1]).await?);

        let mut customer = driver.begin(one.clone(), Until::End).await?;
        let first = customer.conclude().await?;
        if !first.succeeded() {
            self.newcomers = Newcomers::Refused(first);
            return Ok(());
        }
        let second = driver.sign_in(two.clone()).await?;
        let first_again = customer.conclude().await?;

        let of_one = [first.clone(), driver.sign_in(one).await?];
        let of_two = [second.clone(), driver.sign_in(two).await?];
        self.lens.learn(&self.usual, [&of_one, &of_two]);

        people[0].renew_profile();
        let renamed = driver.sign_in(driver.order_for(&people[0]).await?).await?;
        self.lens.learn_stored(&customer.conclude().await?, &renamed);

        self.newcomers = Newcomers::Admitted(Meeting { first, second, first_again });
        Ok(())
    }

    /// Returns a line for the end of the report, if the probe names its visitor and shows nothing that the app has stored.
    pub fn unseen_store(&self) -> Option<String> {
        let Newcomers::Admitted(meeting) = &self.newcomers else { return None };
        let line = "Stored accounts: the probe showed only what each sign-in sent. If the app keeps accounts, \
                    probe a page that shows the stored one's id, or name it with --identity.";
        (self.lens.sees_only_claims() && self.lens.look(&meeting.first).is_legible()).then(|| line.into())
    }
}
