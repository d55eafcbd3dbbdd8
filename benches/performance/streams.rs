//! The memory that a large log and a large download cost.

use std::io::{self, Read};

use anyhow::{Result, ensure};
use serde_json::json;
use tiny_http::{Response, Server};

use crate::meter;
use crate::report::Report;
use crate::report::Target::AtMost;
use crate::rig::{Rig, parked};

const MEBIBYTES: [usize; 2] = [1, 1024];
const PRINTER: &str = "/apps/bench/printer.py";

pub fn run(rig: &Rig, report: &mut Report) -> Result<()> {
    rig.sandbox.hdfs_write(PRINTER, include_str!("printer.py"))?;
    let [small, large] = MEBIBYTES.map(|size| peak_for_log(rig, size));
    report.judge(
        "MiB more for the tail of a 1 GiB log than of 1 MiB",
        large? - small?,
        AtMost(16.0),
    );
    let [small, large] = MEBIBYTES.map(|size| peak_for_jar(rig, size));
    report.note("MiB more to fetch a 1 GiB jar than 1 MiB", format!("{:.1}", large? - small?));
    Ok(())
}

fn peak_for_log(rig: &Rig, mebibytes: usize) -> Result<f64> {
    let namespace = rig.new_namespace()?;
    let operator = rig.warm_operator(&[&namespace])?;
    let spec = json!({"mainApplicationFile": format!("hdfs://{PRINTER}"), "arguments": [mebibytes.to_string()], "executor": {"instances": 1}});
    rig.create(&namespace, "printer", &spec)?;
    rig.await_state(&namespace, "printer", &["COMPLETED"], 500)?;
    let logs = rig.status(&namespace, "printer")?["logs"].take();
    let has_end = logs["driver"]["stdout"].as_str().is_some_and(|tail| tail.contains("the end"));
    ensure!(logs["state"] == "Final" && has_end, "the tail was not read: {}", logs["message"]);
    meter::peak_mib(operator.pid())
}

fn peak_for_jar(rig: &Rig, mebibytes: usize) -> Result<f64> {
    let server = Server::http("127.0.0.1:0").map_err(anyhow::Error::from_boxed)?;
    let url = format!("http://{}", server.server_addr());
    std::thread::spawn(move || {
        for request in server.incoming_requests() {
            let body = io::repeat(7).take((mebibytes << 20) as u64);
            let response = Response::empty(200).with_data(body, Some(mebibytes << 20));
            // The operator may hang up once it has the headers.
            let _ = request.respond(response);
        }
    });
    rig.change_cluster(json!({"sources": {"allowedUrls": [url]}}))?;

    let namespace = rig.new_namespace()?;
    let operator = rig.warm_operator(&[&namespace])?;
    let mut spec = parked();
    spec["deps"] = json!({"jars": [format!("{url}/{mebibytes}.jar")]});
    rig.create(&namespace, "fetcher", &spec)?;
    rig.await_state(&namespace, "fetcher", &["SUBMITTED"], 200)?;
    let peak = meter::peak_mib(operator.pid());
    rig.clear_yarn()?;
    peak
}
