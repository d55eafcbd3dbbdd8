//! When a schedule ticks, and the job that a tick gets. A *tick* is a time at which a
//! ScheduledSparkApplication is due.
//!
//! Both the schedule controller and `kubectl spark run` build their jobs here. Nothing in this
//! folder does I/O or reads a clock.

pub mod calendar;
pub mod job;
