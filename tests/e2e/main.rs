//! The operator against the sandbox's real Kubernetes, HDFS, YARN and Spark. Run by `make test`.

mod bad_input;
mod bench;
mod causes;
mod clusters;
mod dependencies;
mod differential;
mod gitops;
mod grants;
mod launch;
mod lifecycle;
mod logs;
mod matrix;
mod model;
mod outages;
mod packages;
mod recovery;
mod replicas;
mod runs;
mod samples;
mod schedules;
mod secrets;
mod secure;
mod sources;
mod support;
