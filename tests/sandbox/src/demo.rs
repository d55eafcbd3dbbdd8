//! Runs the SparkPi sample and narrates it.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::{Port, Sandbox, wait};

const RUN_LIMIT: Duration = Duration::from_secs(600);

/// Fails unless the job completed. `dir` is the sandbox's directory as the user named it.
pub fn run(sandbox: &Sandbox, dir: &Path) -> Result<()> {
    let name = if sandbox.is_secure() { "sparkpi-kerberos" } else { "sparkpi" };
    let sample = format!("config/samples/{name}.yaml");
    // Applying the same manifest again never runs it again, so an earlier demo's job must go.
    sandbox.kubectl(&["delete", "-f", &sample, "--ignore-not-found", "--timeout=120s"])?;
    println!("\n$ kubectl apply -f {sample}");
    print!("{}", sandbox.kubectl(&["apply", "-f", &sample])?);

    let status = follow(sandbox, name)?;
    let state = &status["applicationState"];
    ensure!(
        state["state"] == "COMPLETED",
        "SparkPi did not complete: {}",
        text(&state["errorMessage"])
    );
    let mut stdout = text(&status["logs"]["driver"]["stdout"]).lines();
    let pi = stdout.find(|line| line.starts_with("Pi is")).context("the status has no Pi")?;
    println!("\n$ kubectl get sparkapp {name} -o jsonpath='{{.status.logs.driver.stdout}}'\n{pi}");

    println!("\nEverything is still running. Try next:");
    println!("  . {}/env", dir.display());
    println!("  kubectl describe sparkapp {name}");
    println!("  kubectl apply -f config/samples/pyspark-pi.yaml && kubectl get sparkapp -w");
    println!("  yarn logs -applicationId {}", text(&status["sparkApplicationId"]));
    println!("YARN's pages are at {}", sandbox.url(Port::ResourcemanagerHttp));
    println!("`make sandbox-down` stops it all.");
    Ok(())
}

/// Prints each state as it appears, and returns the final status.
fn follow(sandbox: &Sandbox, name: &str) -> Result<Value> {
    let started = Instant::now();
    let mut shown = Value::Null;
    wait::until("SparkPi to finish", RUN_LIMIT, || {
        let application = sandbox.application("default", name)?;
        let status = application.context("the job was deleted")?["status"].take();
        let state = &status["applicationState"];
        if state["state"] != shown {
            shown = state["state"].clone();
            let seconds = started.elapsed().as_secs();
            println!("{seconds:>4}s  {:<10}  {}", text(&shown), text(&state["message"]));
        }
        let mut conditions = status["conditions"].as_array().into_iter().flatten();
        let finished = conditions.any(|c| c["type"] == "Finished" && c["status"] == "True");
        Ok(finished.then_some(status))
    })
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
