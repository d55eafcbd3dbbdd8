//! `slow.txt` stays in step with the names of the tests.

use std::process::Command;

use crate::support::Outcome;

/// A line that matches nothing would silently move its test from `make test-slow` to `make test`.
#[test]
fn every_line_matches_a_test() {
    let this_program = std::env::current_exe().unwrap();
    let tests = Outcome::of(Command::new(this_program).arg("--list")).ok();
    for line in include_str!("slow.txt").lines().filter(|line| !line.starts_with('#')) {
        assert!(tests.contains(line), "slow.txt lists {line:?}, which is part of no test's name");
    }
}
