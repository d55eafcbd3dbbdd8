//! Client mode: the run is a Pod, whose driver submits to YARN by itself.
//!
//! The Pod is created behind a scheduling gate, which takes the place of staging. Its uid is then
//! recorded in the status, and the gate is only ever removed from the Pod with that uid. So a run has
//! at most one Pod, and a Pod that has vanished is never mistaken for one that was not created yet.

mod api;
mod create;
mod manifest;
mod monitor;
mod observe;
