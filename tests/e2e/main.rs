//! The operator against the sandbox's real Kubernetes, HDFS, YARN and Spark. Run by `make test`.

mod bad_input;
mod bench;
mod causes;
mod clusters;
mod dependencies;
mod differential;
mod grants;
mod launch;
mod logs;
mod matrix;
mod outages;
mod packages;
mod recovery;
mod runs;
mod samples;
mod secrets;
mod secure;
mod sources;
mod support;
