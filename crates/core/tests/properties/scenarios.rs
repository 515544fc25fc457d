use std::sync::Arc;

use mockidp_core::{
    Object, Source, Trace, limits,
    scenario::{Catalog, Feature, Plan, Point, ScenarioFile, Target},
};
use proptest::{prelude::*, sample::Index};
use serde_json::{Value, json};

use crate::{any_json, any_text, seeded};

fn targets() -> Vec<Target> {
    let target = |name: &str| Target { name: name.into(), lineage: vec![name.into()], features: vec![Feature::Oidc] };
    ["candescent", "oneid", "saml"].map(target).into()
}

fn edited(mut message: Object, faults: &Value) -> (Object, Trace) {
    let (file, targets) = (serde_json::from_value(json!({ "faults": faults })).expect("well-formed faults"), targets());
    let scenario = Catalog::default().inline(file, &targets).expect("valid faults");
    let mut trace = Trace::default();
    trace.flow().bind(Arc::new(Plan::new(&scenario, &targets[0], 0)));
    trace.fire(Point::IdToken).edit(&mut message, &[], &mut trace);
    (message, trace)
}

/// Messages with fields from `a` to `c`, and always `kept`.
fn any_message() -> impl Strategy<Value = Object> {
    (prop::collection::vec(("[a-c]", any_json()), 0..4), any_json())
        .prop_map(|(fields, kept)| fields.into_iter().chain([("kept".to_owned(), kept)]).collect())
}

fn any_fault() -> impl Strategy<Value = Value> {
    let name = || "[a-c](\\.[a-c]){0,2}";
    prop_oneof![
        (name(), any_json()).prop_map(|(name, value)| json!({ "at": "id_token", "set": { name: value } })),
        name().prop_map(|name| json!({ "at": "id_token", "remove": [name] })),
        (name(), -limits::SPAN_SECONDS..limits::SPAN_SECONDS)
            .prop_map(|(name, seconds)| json!({ "at": "id_token", "shift": { name: seconds } })),
        (name(), prop_oneof![0..4, Just(100_000)])
            .prop_map(|(name, count)| json!({ "at": "id_token", "repeat": { name: count } })),
    ]
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_damaged_file_is_read_or_refused_at_one_of_its_lines(
        which in any::<Index>(),
        place in any::<Index>(),
        removed in 0..12_usize,
        inserted in any_text(),
    ) {
        let built_in: Vec<_> = mockidp_assets::scenarios().collect();
        let mut characters: Vec<_> = which.get(&built_in).1.chars().collect();
        let start = place.index(characters.len());
        characters.splice(start..characters.len().min(start + removed), inserted.chars());
        let source = Source::new("own.toml", String::from_iter(characters));

        let read = source.parse::<ScenarioFile>().and_then(|file| {
            Catalog::default().inline(file, &targets()).map_err(|invalid| source.locate(&invalid))
        });
        if let Err(error) = read {
            let line: usize = error.0.split(':').nth(1).unwrap_or("").parse()?;
            prop_assert!((1..=source.text.lines().count() + 1).contains(&line));
            prop_assert_eq!(error.0.lines().count(), 2);
        }
    }

    #[test]
    fn edits_stay_bounded_leave_other_fields_alone_and_are_never_silent(
        message in any_message(),
        faults in prop::collection::vec(any_fault(), 1..6),
    ) {
        let (after, trace) = edited(message.clone(), &json!(faults));
        prop_assert_eq!(&after["kept"], &message["kept"]);
        prop_assert_eq!(trace.faults.len() + trace.warnings.len(), faults.len());
        prop_assert!(json!(after).to_string().len() < 3 * limits::REPEATED_BYTES);
    }

    #[test]
    fn a_shift_and_its_opposite_cancel(number in any::<i32>(), seconds in -limits::SPAN_SECONDS..limits::SPAN_SECONDS) {
        let message = mockidp_core::object! { "number": number, "time": mockidp_core::iso_time(number.into()) };
        let by = |seconds: i64| json!({ "at": "id_token", "shift": { "number": seconds, "time": seconds } });
        let (after, trace) = edited(message.clone(), &json!([by(seconds), by(-seconds)]));
        prop_assert_eq!((after, trace.faults.len()), (message, 4));
    }

    #[test]
    fn the_old_value_is_put_in_as_text_and_never_read_again(old in any_text()) {
        let old = format!("{old}${{value}}");
        let fault = json!([{ "at": "id_token", "set": { "a": "<${value}>" } }]);
        prop_assert_eq!(&edited(mockidp_core::object! { "a": old }, &fault).0["a"], &json!(format!("<{old}>")));
    }
}
