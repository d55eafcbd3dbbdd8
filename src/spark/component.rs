//! The kinds of process that a Spark application consists of.

/// A kind of process that has its own group of settings, such as `spark.driver.*`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Component {
    Driver,
    Executor,
    /// The application master in client mode. In cluster mode, the driver is the master.
    ApplicationMaster,
}

impl Component {
    /// The key of this component's setting `name`, such as `spark.driver.memory` for `memory`.
    pub fn key(self, name: &str) -> String {
        match self {
            Self::Driver => format!("spark.driver.{name}"),
            Self::Executor => format!("spark.executor.{name}"),
            Self::ApplicationMaster => format!("spark.yarn.am.{name}"),
        }
    }

    /// Where a user sets this component's `name`, for messages. That is a field of the spec, or a
    /// Spark setting for the application master, which has no fields.
    pub fn field(self, name: &str) -> String {
        match self {
            Self::Driver => format!("spec.driver.{name}"),
            Self::Executor => format!("spec.executor.{name}"),
            Self::ApplicationMaster => self.key(name),
        }
    }

    /// What a message calls this component.
    pub fn name(self) -> &'static str {
        match self {
            Self::Driver => "driver",
            Self::Executor => "executor",
            Self::ApplicationMaster => "application master",
        }
    }
}
