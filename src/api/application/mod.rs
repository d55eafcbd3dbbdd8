//! `SparkApplication`: one job.

mod allocation;
mod conf_folder;
mod fields;
mod fingerprint;
mod history;
mod inputs;
mod lifecycle;
mod marks;
mod placement;
pub mod pod_template;
mod settings;
mod spec;
mod status;
mod translate;
mod values;

pub use allocation::{Allocation, Overrun};
pub use fields::{FieldFormat, FieldRow, field_table};
pub use fingerprint::Launch;
pub use history::*;
pub use inputs::{Input, Inputs, Unmet};
pub use lifecycle::*;
pub use marks::{FINALIZER, TRACKING_ANNOTATION, TRACKING_LABELS};
pub use placement::QueueAndPriority;
pub use spec::{ProcessRole, SparkApplication, SparkApplicationSpec};
pub use status::*;
pub use translate::Translation;
pub use values::Kerberos;
