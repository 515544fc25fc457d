//! Rules that must hold for any input. The seed is fixed, so every run tries the same cases.

mod journal;
mod requests;
mod scenarios;
mod texts;

use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};
use serde_json::Value;

fn seeded() -> Config {
    Config { cases: 128, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Any characters, with control characters and the punctuation of our formats made likely.
fn any_text() -> impl Strategy<Value = String> {
    let tricky = prop::sample::select("&=%+;:,.\"'\\${}[] \r\n\0é🙂".chars().collect::<Vec<_>>());
    prop::collection::vec(prop_oneof![any::<char>(), tricky], 0..24).prop_map(String::from_iter)
}

fn any_json() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        any_text().prop_map(Value::from),
        prop::sample::select(&["${value}${value}", "${n}", "2024-02-29", "9999-12-30T00:00:00Z"][..])
            .prop_map(Value::from),
    ];
    leaf.prop_recursive(3, 12, 3, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..3).prop_map(Value::from),
            prop::collection::vec(("[a-c]", inner), 0..3).prop_map(Value::from_iter),
        ]
    })
}
