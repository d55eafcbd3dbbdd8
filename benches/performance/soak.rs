//! Steady churn: five jobs a second come, wait in YARN for ten seconds, and are killed or deleted.

use std::time::{Duration, Instant};

use anyhow::Result;

use crate::meter;
use crate::report::{Report, Samples};
use crate::rig::{Rig, parked};

const MINUTES: u32 = 20;
const PER_MINUTE: u32 = 300;
const ALIVE: u32 = 50;

pub fn run(rig: &Rig, report: &mut Report) -> Result<()> {
    let namespace = rig.new_namespace()?;
    let operator = rig.warm_operator(&[&namespace])?;
    let (began, total) = (Instant::now(), MINUTES * PER_MINUTE);
    let name = |number: u32| format!("churn-{number}");
    let mut quarters = [(); 4].map(|()| (Samples::default(), Samples::default()));
    for number in 0..total {
        let due = began + Duration::from_secs(60) * number / PER_MINUTE;
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
        rig.create(&namespace, &name(number), &parked())?;
        // Every other one ends in YARN first, and so goes through a failure's steps.
        if let Some(older) = number.checked_sub(ALIVE / 2).filter(|older| older % 2 == 0)
            && let status = rig.status(&namespace, &name(older))?
            && status["applicationState"]["state"] == "SUBMITTED"
        {
            rig.sandbox.yarn_kill(status["sparkApplicationId"].as_str().unwrap_or_default())?;
        }
        if let Some(oldest) = number.checked_sub(ALIVE) {
            rig.delete(&namespace, &name(oldest))?;
        }
        let (memory, files) = &mut quarters[(number * 4 / total) as usize];
        memory.0.push(meter::resident_mib(operator.pid())?);
        files.0.push(meter::open_files(operator.pid())?);
    }
    let medians = |pick: fn(&(Samples, Samples)) -> &Samples, places: usize| {
        quarters.each_ref().map(|quarter| format!("{:.places$}", pick(quarter).median())).join(", ")
    };
    report.note("MiB in each quarter of the soak", medians(|quarter| &quarter.0, 1));
    report.note("Open files in each quarter of the soak", medians(|quarter| &quarter.1, 0));
    Ok(())
}
