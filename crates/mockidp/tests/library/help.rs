//! What `--help` prints for each command. After a change that you meant, `make generated` rewrites the files in `help/`.

use std::{collections::BTreeSet, fs, path::Path, process::Command};

use expect_test::expect_file;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/library/help");

#[test]
fn each_commands_help_is_as_in_its_snapshot() {
    let mut compared = BTreeSet::new();
    let mut waiting = vec![vec!["mockidp".to_owned()]];
    while let Some(command) = waiting.pop() {
        let help = help_of(&command);
        let file = format!("{}.txt", command.join("-"));
        expect_file![Path::new(FOLDER).join(&file)].assert_eq(&help);
        compared.insert(file);
        for subcommand in subcommands_in(&help) {
            waiting.push([command.clone(), vec![subcommand]].concat());
        }
    }
    let stored = fs::read_dir(FOLDER).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    assert_eq!(compared, stored.collect(), "delete the snapshot of a command that is gone");
}

fn help_of(command: &[String]) -> String {
    let mut program = Command::new(env!("CARGO_BIN_EXE_mockidp"));
    program.args(&command[1..]).arg("--help").env("COLUMNS", "120").env("NO_COLOR", "1");
    // The help is wrapped to the width of any terminal that it can find, and `output` gives it none.
    let output = program.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().replace("mockidp.exe", "mockidp")
}

fn subcommands_in(help: &str) -> Vec<String> {
    let listing = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    // A wrapped description continues after more than two spaces, which leaves an empty name.
    let names = listing.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    names.filter(|name| !["", "help"].contains(name)).map(str::to_owned).collect()
}
