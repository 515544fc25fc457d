//! Learns, before any row is played, how the app treats new users and where its pages name an account.

use mockidp_api::Object;

use crate::{
    Stopped,
    driver::Driver,
    grade::{Baseline, Meeting, Newcomers},
    people::Person,
    visitor::Until,
};

/// Signs two made-up users in, twice each and by turns, so that nothing that follows the clock can pass for an id.
/// Then the first comes back with a new profile, which shows what the app has stored of the old one.
pub async fn survey(driver: &Driver, usual_user: &Object, baseline: &mut Baseline) -> Result<(), Stopped> {
    let mut people = [Person::like(usual_user), Person::like(usual_user)];
    for person in &people {
        person.save(&driver.control).await?;
    }
    let [one, two] = people.each_ref().map(|person| driver.valid_order().with_user(&person.id));

    let mut first_tab = driver.begin(one.clone(), Until::End).await?;
    let first = driver.conclude(&mut first_tab).await?;
    if !first.succeeded() {
        baseline.newcomers = Newcomers::Refused(Box::new(first));
        return Ok(());
    }
    let second = driver.sign_in(two.clone()).await?;
    let first_again = driver.conclude(&mut first_tab).await?;

    let of_one = [first.clone(), driver.sign_in(one.clone()).await?];
    let of_two = [second.clone(), driver.sign_in(two).await?];
    baseline.lens.learn(&baseline.usual, [&of_one, &of_two]);

    people[0].renew_profile();
    people[0].save(&driver.control).await?;
    let renamed = driver.sign_in(one).await?;
    baseline.lens.learn_stored(&driver.conclude(&mut first_tab).await?, &renamed);

    baseline.newcomers = Newcomers::Admitted(Box::new(Meeting { first, second, first_again }));
    Ok(())
}
