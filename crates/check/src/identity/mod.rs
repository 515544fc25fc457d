//! Tells whose account a probe page shows.
//!
//! There are three kinds of evidence. The values that the mock `issued` to a person can be found in the page. The app's
//! own ids for accounts, called `marks`, are learned by comparing pages. And `--identity` gives a rule that names the
//! account outright. A [`Lens`] holds what is known of the app, and turns a journey into a [`Sight`].

mod issued;
mod marks;
mod sight;

use std::collections::HashSet;

use mockidp_api::InstitutionInfo;

use self::marks::Marks;
pub use self::{
    issued::{Field, Issued},
    sight::{Account, Sight},
};
use crate::{identity_rule::IdentityRule, journey::Journey, visitor::Page};

#[derive(Default)]
pub struct Lens {
    rule: Option<IdentityRule>,
    institutions: Vec<InstitutionInfo>,
    marks: Marks,
    /// Values of the usual user that a page may hold for other reasons, such as the family name Example.
    commonplace: HashSet<String>,
    /// Fields that the page takes from a stored account. Any other may only echo the visitor's own sign-in.
    stored: Vec<Field>,
}

impl Lens {
    /// `usual` is a valid sign-in of the usual user, and `anonymous` is the probe page of a visitor with no cookies.
    pub fn new(
        rule: Option<IdentityRule>,
        institutions: Vec<InstitutionInfo>,
        usual: &Journey,
        anonymous: Option<&Page>,
    ) -> Self {
        let anonymous = anonymous.map(sight::searchable_text).unwrap_or_default();
        let is_commonplace = |(field, value): &(Field, String)| match field {
            Field::FamilyName | Field::AccountName => true,
            Field::GivenName | Field::Username => sight::holds(&anonymous, value),
            _ => false,
        };
        let values = Issued::of(usual, &institutions).own.into_iter();
        let commonplace = values.filter(is_commonplace).map(|(_, value)| value).collect();
        Self { rule, institutions, marks: Marks::default(), commonplace, stored: Vec::new() }
    }

    /// Learns from valid sign-ins of the usual user and of two newcomers, at least two of each, what in a page belongs
    /// to its visitor.
    pub fn learn(&mut self, usual: &[Journey], newcomers: [&[Journey]; 2]) {
        self.marks = Marks::learn([usual, newcomers[0], newcomers[1]], &self.institutions);
        let (Some(usual), Some(newcomer)) = (usual.first(), newcomers[0].first()) else { return };
        let stranger = self.look(newcomer);
        for (field, value) in Issued::of(usual, &self.institutions).own {
            if !stranger.shows(&value) {
                self.commonplace.remove(&value);
            } else if matches!(field, Field::GivenName | Field::Username) && stranger.shows_own_person() {
                self.commonplace.insert(value);
            }
        }
    }

    /// Learns from two open tabs of one person, whose profile changed between the two sign-ins. A value that one tab
    /// shows, and that only the other was issued, has come through the app's store.
    pub fn learn_stored(&mut self, earlier: &Journey, later: &Journey) {
        let was_asked_again = later.has_filled_after_answer();
        let (earlier, later) = (self.look(earlier), self.look(later));
        self.stored = earlier.fields_from(&later).chain(later.fields_from(&earlier)).collect();
        self.stored.extend((later.shows_own(Field::Entered) && !was_asked_again).then_some(Field::Entered));
    }

    /// Whether two pages that differ in this field show two accounts. An id is taken as the account's name.
    pub fn tells_accounts_apart(&self, field: Field) -> bool {
        matches!(field, Field::Subject | Field::Institution) || self.stored.contains(&field)
    }

    /// Whether all that the page is known to show could come from the visitor's own sign-in.
    pub fn sees_only_claims(&self) -> bool {
        self.rule.is_none() && self.marks.is_empty() && self.stored.is_empty()
    }

    /// Returns the name or id of an institution that the first page shows, and the second does not.
    pub fn institution_only_in(&self, sight: &Sight, other: &Sight) -> Option<&String> {
        let is_own = |name: &String| other.issued.own.contains(&(Field::Institution, name.clone()));
        let mut names = self.institutions.iter().flat_map(|each| [&each.id, &each.fi_id, &each.name]);
        names.find(|name| !is_own(name) && sight.shows(name) && !other.shows(name))
    }

    pub fn look(&self, journey: &Journey) -> Sight {
        let page = journey.probe().page.as_ref().filter(|_| journey.is_signed_in());
        let mut issued = Issued::of(journey, &self.institutions);
        let marks = page.map(|page| self.marks.read(page, journey, &issued)).unwrap_or_default();
        issued.own.retain(|(_, value)| !self.commonplace.contains(value));
        Sight {
            text: page.map(sight::searchable_text).unwrap_or_default(),
            named: self.rule.as_ref().zip(page).and_then(|(rule, page)| rule.find(&page.body, &page.document.text)),
            marks,
            issued,
        }
    }
}
