//! A resource over time: retries, edits, suspension, schedules and GitOps.

mod applications;
mod gitops;
mod schedules;
