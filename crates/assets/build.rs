//! Rebuilds the crate when a file is added to an embedded folder.

fn main() {
    println!("cargo::rerun-if-changed=scenarios");
    println!("cargo::rerun-if-changed=web");
}
