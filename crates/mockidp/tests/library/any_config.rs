//! However a config is damaged, it loads or its error points into it.

use mockidp_server::{ConfigSource, Setup, World};
use proptest::{
    collection::vec,
    prelude::*,
    sample::{Index, select},
    test_runner::{Config, RngSeed},
};

const STARTER: &str = include_str!("../../src/commands/starter.toml");
const PIECES: &[&str] = &[
    "",
    "\"",
    "'",
    "[",
    "]",
    "{",
    "}",
    "=",
    ",",
    ".",
    "\\",
    "\n",
    "\0",
    "é",
    "“",
    "-1",
    "1e99",
    "1990-01-15",
    "true",
    "[]",
    "{}",
    "\"\"",
];

proptest! {
    #![proptest_config(Config { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_damaged_config_loads_or_names_one_of_its_lines(edits in vec((any::<Index>(), select(PIECES), any::<bool>()), 1..3)) {
        let settings = STARTER.lines().filter(|line| !line.is_empty() && !line.starts_with("# ") && !line.starts_with("#certificate"));
        let mut lines: Vec<_> = settings.map(|line| line.trim_start_matches('#').replace("\"aes128-cbc\"", "\"none\"")).collect();
        let load = |lines: &[String]| World::load(&Setup { config: ConfigSource::Text(lines.join("\n")), ..Setup::default() });
        for (which, piece, as_value) in edits {
            let line = which.get_mut(&mut lines);
            match line.split_once('=') {
                Some((key, _)) if as_value => *line = format!("{key}= {piece}"),
                _ => line.insert_str(line.char_indices().nth(which.index(997) % line.chars().count()).unwrap().0, piece),
            }
        }
        if let Err(error) = load(&lines) {
            let number: usize = error.0.strip_prefix("config:").unwrap().split(':').next().unwrap().parse().unwrap();
            prop_assert!((1..=lines.join("\n").lines().count() + 1).contains(&number), "{error}");
            prop_assert_eq!(error.0.lines().count(), 2, "{}", error);
        }
    }
}
