//! Tests of the application controller as a whole.

mod simulation;
mod upgrade;
