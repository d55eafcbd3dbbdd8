//! The flags that set how often the controllers poll, and how long they wait.

use std::time::Duration;

/// The controllers' intervals and waiting times.
#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Intervals {
    /// How often each cluster's running applications are listed.
    #[arg(long, default_value = "2s", value_parser = positive_duration)]
    pub poll_interval: Duration,

    /// How often a running job's log tails and usage are updated. With many jobs the interval
    /// grows, so that a cluster gets at most ten updates a second.
    #[arg(long, default_value = "30s", value_parser = positive_duration)]
    pub refresh_interval: Duration,

    /// How long a job whose run has ended waits for its aggregated logs. After that, it finishes
    /// without them.
    #[arg(long, default_value = "60s", value_parser = humantime::parse_duration)]
    pub final_log_wait: Duration,

    /// How long to keep staged files that no job and no live run needs. A crash or an orphaned run
    /// leaves such files.
    #[arg(long, default_value = "1h", value_parser = positive_duration)]
    pub sweep_age: Duration,
}

fn positive_duration(text: &str) -> Result<Duration, String> {
    let duration = humantime::parse_duration(text).map_err(|error| error.to_string())?;
    let bounds = Duration::from_millis(100)..=Duration::from_secs(24 * 60 * 60);
    if bounds.contains(&duration) {
        Ok(duration)
    } else {
        Err("must be between 100ms and 24h".into())
    }
}
