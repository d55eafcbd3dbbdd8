//! Swaps the sandbox's operator and CRDs for those of an earlier commit, and back.

use std::path::Path;

use sandbox::{Daemon, OwnOperator};

use super::{PREFIX, TENANT, freeze};
use crate::support::*;

/// When dropped, even by a failing test, this brings back today's operator and CRDs.
pub struct Installation {
    old_operator: Option<OwnOperator>,
}

impl Installation {
    /// Installs the CRDs and starts the operator that are in the folder `release`.
    /// `frozen` goes to [`freeze::install`].
    pub fn downgrade(release: &Path, frozen: &[(&str, &str)]) -> Self {
        let mut installation = Self { old_operator: None };
        sandbox().kill(Daemon::Operator).unwrap();
        apply_crds(&release.join("crds")).unwrap();
        freeze::install(frozen);

        let mut command = sandbox().as_operator(release.join("spark-yarn-operator"));
        command.args(["run", "--poll-interval=1s", "--refresh-interval=5s"]);
        let operator = sandbox().spawn_operator("old-operator", &mut command).unwrap();
        installation.old_operator = Some(operator);
        installation
    }

    pub fn kill_old_operator(&mut self) {
        self.old_operator = None;
    }

    /// Installs today's CRDs and starts today's operator. A second call changes nothing.
    pub fn upgrade(&mut self) -> anyhow::Result<()> {
        self.kill_old_operator();
        freeze::lift()?;
        apply_crds(&sandbox::checkout().join("crds"))?;
        sandbox().start(&[Daemon::Operator])
    }

    /// Also deletes what the test has created. A failing test does not wait for its jobs to go, so
    /// that is done here, while the YarnClusters that their finalizers need still exist.
    fn restore(&mut self) -> anyhow::Result<()> {
        self.upgrade()?;
        // Pods are listed because the sandbox has no garbage collector to delete them with their job.
        let kinds = "sparkapplications,pods,configmaps,secrets";
        for namespace in ["default", TENANT] {
            let names = sandbox().kubectl(&["get", kinds, "-n", namespace, "-o=name"])?;
            for name in names.lines().filter(|name| name.contains(&format!("/{PREFIX}"))) {
                let delete =
                    ["delete", name, "-n", namespace, "--ignore-not-found", "--timeout=200s"];
                sandbox().kubectl(&delete)?;
            }
        }
        Ok(())
    }
}

impl Drop for Installation {
    fn drop(&mut self) {
        let restored = self.restore();
        if !std::thread::panicking() {
            restored.unwrap();
        }
    }
}

fn apply_crds(folder: &Path) -> anyhow::Result<()> {
    let mut kubectl = sandbox().client("kubectl");
    kubectl.args(["apply", "--server-side", "--force-conflicts", "-f"]).arg(folder);
    sandbox::shell::run(&mut kubectl).map(drop)
}
