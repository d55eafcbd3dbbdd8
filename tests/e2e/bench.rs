//! Measurements. Run by `make bench`, and left out of `make test`.

use std::io::Read;

use sandbox::Daemon;
use serde_json::json;

use crate::support::web::{Web, stream};
use crate::support::*;

/// The most memory that a new operator holds while it fetches and submits a jar of that size.
fn peak_kib_for_jar(mebibytes: u64) -> u64 {
    let web = Web::start(move |_| stream(std::io::repeat(7).take(mebibytes << 20)));
    let cluster = TestCluster::apply("measured", json!({"sources": {"allowedUrls": [web.url]}}));
    sandbox().stop(Daemon::Operator).unwrap();
    sandbox().start(&[Daemon::Operator]).unwrap();

    let deps = json!({"jars": [format!("{}/{mebibytes}.jar", web.url)]});
    let job = Job::apply("measured", parked(json!({"cluster": cluster.name, "deps": deps})));
    job.in_state("SUBMITTED");

    let pid = sandbox().pid(Daemon::Operator).unwrap();
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    peak.trim().trim_end_matches(" kB").parse().unwrap()
}

#[test]
fn memory_of_a_download() {
    let _sandbox = exclusive();
    let [small, large] = [1, 1024].map(peak_kib_for_jar);
    println!("\nPeak memory with a 1 MiB jar: {small} KiB, with a 1 GiB jar: {large} KiB");
    println!("Ratio: {:.2}", large as f64 / small as f64);
}
