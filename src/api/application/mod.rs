//! `SparkApplication`: one job.

mod fields;
mod inputs;
mod spec;
mod status;
mod translate;
mod values;

pub use inputs::{Input, Inputs, Unmet};
pub use spec::{SparkApplication, SparkApplicationSpec};
pub use status::*;
pub use translate::Translation;
pub use values::Kerberos;
