//! What a platform team would set up: files on HDFS, the operator's rights, and a YarnCluster.

use std::time::Duration;

use anyhow::{Context, Result};

use crate::tools::SPARK_VERSION;
use crate::{Daemon, Sandbox, config, hdfs, sources, wait};

const OPERATOR: &str = "spark-yarn-operator";
/// The user that `conf/kubernetes/yarncluster.yaml` grants.
const JOB_USER: &str = "spark";

pub fn hdfs(sandbox: &Sandbox) -> Result<()> {
    let superuser = hdfs::superuser()?;
    sandbox.hdfs_mkdir("/tmp", &superuser, "1777")?;
    sandbox.hdfs_mkdir("/tmp/logs", &superuser, "1777")?;
    for user in [&superuser, JOB_USER] {
        sandbox.hdfs_mkdir(&format!("/user/{user}"), user, "755")?;
    }

    let spark = &sandbox.tools.spark_home;
    sandbox.publish_spark(SPARK_VERSION)?;
    sandbox.hdfs_upload(&spark.join("examples/pi.py"), "/apps/examples")?;
    let jar = sandbox.build_jar(
        &sources().join("jobs/SparkPi.java"),
        "spark-pi",
        "io.sparkyarn.examples.SparkPi",
    )?;
    sandbox.hdfs_upload(&jar, "/apps/examples")
}

impl Sandbox {
    /// Puts one of the pinned versions on HDFS, and returns its entry for a YarnCluster in YAML.
    pub fn publish_spark(&self, version: &str) -> Result<String> {
        let mut publish = self.client("spark-yarn-operator");
        publish
            .args(["publish-spark", "--user", &hdfs::superuser()?])
            .arg(self.spark_home(version)?);
        crate::shell::run(&mut publish)
    }
}

pub fn kubernetes(sandbox: &Sandbox) -> Result<()> {
    sandbox.kubectl(&[
        "apply",
        "--server-side",
        "--force-conflicts",
        "-f",
        "crds",
        "-f",
        "config/rbac.yaml",
    ])?;
    wait::until("the CRDs to be served", Duration::from_secs(60), || {
        Ok(sandbox.kubectl(&["get", "sparkapplications,yarnclusters"]).ok())
    })?;

    let token =
        sandbox.kubectl(&["create", "token", "-n", OPERATOR, OPERATOR, "--duration=8760h"])?;
    config::write_kubeconfig(sandbox, "operator-kubeconfig", token.trim())?;

    let mut create = sandbox.client("kubectl");
    create.args(["create", "configmap", "sandbox-hadoop", "-n", OPERATOR]);
    create.args(["--dry-run=client", "-o=json"]);
    for file in ["core-site.xml", "hdfs-site.xml", "yarn-site.xml"] {
        create.arg("--from-file").arg(sandbox.path("conf/hadoop").join(file));
    }
    sandbox.apply(&crate::shell::run(&mut create)?)?;
    sandbox.apply(&config::render(sandbox, "kubernetes/yarncluster.yaml")?)?;
    Ok(())
}

pub fn await_cluster(sandbox: &Sandbox) -> Result<()> {
    let arguments = ["wait", "yarncluster/sandbox", "--for=condition=Ready", "--timeout=60s"];
    let waited = sandbox.kubectl(&arguments);
    waited.map(drop).with_context(|| sandbox.process(Daemon::Operator).log_tail())
}
