//! Client mode: the run is a Pod, whose driver submits to YARN by itself.
//!
//! The Pod is created behind a scheduling gate, which takes the place of staging. Its uid is then
//! announced in the status, and only a Pod with that uid is ever let through. So a run has one Pod at
//! the most, and one that has vanished is never taken for one that was not created yet.

mod create;
mod manifest;
mod monitor;
