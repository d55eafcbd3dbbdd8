//! What a job asks for, what was observed of its run, and the rules that follow from both. Pure.

pub mod deadlines;
pub mod desired;
pub mod driver_pod;
pub mod observed;
pub mod overrun;
pub mod rerun;
pub mod retry;
