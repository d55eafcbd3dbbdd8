//! What Linux says of a process.

use std::fs;

use anyhow::{Context, Result};

/// `USER_HZ`, which is the same on every architecture that we build for.
const TICKS_PER_SECOND: f64 = 100.0;

/// Adds up the user and the system time, which start at that field after the program's name.
fn seconds_at(pid: u32, first: usize) -> Result<f64> {
    let line = fs::read_to_string(format!("/proc/{pid}/stat"))?;
    let fields = line.rsplit_once(") ").context("no name")?.1.split(' ').skip(first).take(2);
    Ok(fields.map(str::parse::<f64>).sum::<Result<f64, _>>()? / TICKS_PER_SECOND)
}

pub fn cpu_seconds(pid: u32) -> Result<f64> {
    seconds_at(pid, 11)
}

/// Of this process's children that have ended.
pub fn childrens_cpu_seconds() -> Result<f64> {
    seconds_at(std::process::id(), 13)
}

fn mebibytes(pid: u32, field: &str) -> Result<f64> {
    let status = fs::read_to_string(format!("/proc/{pid}/status"))?;
    let line = status.lines().find_map(|line| line.strip_prefix(field)).context("it has ended")?;
    Ok(line.trim().trim_end_matches(" kB").parse::<f64>()? / 1024.0)
}

pub fn resident_mib(pid: u32) -> Result<f64> {
    mebibytes(pid, "VmRSS:")
}

pub fn peak_mib(pid: u32) -> Result<f64> {
    mebibytes(pid, "VmHWM:")
}

pub fn open_files(pid: u32) -> Result<f64> {
    Ok(fs::read_dir(format!("/proc/{pid}/fd"))?.count() as f64)
}
