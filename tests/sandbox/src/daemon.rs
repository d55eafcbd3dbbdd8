//! The sandbox's processes: how each one starts, and when it is ready.

use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::process::Process;
use crate::{Port, Sandbox, http, shell, wait};

const START_LIMIT: Duration = Duration::from_secs(180);
const NAMENODE_CLASS: &str = "org.apache.hadoop.hdfs.server.namenode.NameNode";
const DATANODE_CLASS: &str = "org.apache.hadoop.hdfs.server.datanode.DataNode";
const RESOURCEMANAGER_CLASS: &str = "org.apache.hadoop.yarn.server.resourcemanager.ResourceManager";
const NODEMANAGER_CLASS: &str = "org.apache.hadoop.yarn.server.nodemanager.NodeManager";

/// One process of the sandbox.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[value(rename_all = "lower")]
pub enum Daemon {
    Etcd,
    ApiServer,
    NameNode,
    DataNode,
    ResourceManager,
    NodeManager,
    Operator,
}

impl Daemon {
    /// Everything but the operator.
    pub const INFRASTRUCTURE: [Self; 6] = [
        Self::Etcd,
        Self::ApiServer,
        Self::NameNode,
        Self::DataNode,
        Self::ResourceManager,
        Self::NodeManager,
    ];

    pub fn all() -> &'static [Self] {
        <Self as clap::ValueEnum>::value_variants()
    }

    fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

impl Sandbox {
    /// Starts those of `daemons` that are not running, side by side, and waits until all serve.
    pub fn start(&self, daemons: &[Daemon]) -> Result<()> {
        for daemon in daemons {
            if self.pid(*daemon).is_none() {
                self.process(*daemon).spawn(&mut self.command(*daemon))?;
            }
        }
        daemons.iter().try_for_each(|daemon| self.await_ready(*daemon))
    }

    /// Stops a process with SIGTERM.
    pub fn stop(&self, daemon: Daemon) -> Result<()> {
        self.process(daemon).stop()
    }

    /// Ends a process with SIGKILL. The NodeManager's containers end with it.
    pub fn kill(&self, daemon: Daemon) -> Result<()> {
        self.process(daemon).kill()
    }

    /// The id of a process, while it runs.
    pub fn pid(&self, daemon: Daemon) -> Option<i32> {
        self.process(daemon).pid()
    }

    pub(crate) fn any_running(&self) -> bool {
        Daemon::all().iter().any(|daemon| self.pid(*daemon).is_some())
    }

    pub(crate) fn format_namenode(&self) -> Result<()> {
        shell::run(self.hadoop(NAMENODE_CLASS).args(["-format", "-force"])).map(drop)
    }

    pub(crate) fn process(&self, daemon: Daemon) -> Process {
        Process {
            pid_file: self.path(&format!("pids/{}", daemon.name())),
            log_file: self.path(&format!("logs/{}.log", daemon.name())),
        }
    }

    fn command(&self, daemon: Daemon) -> Command {
        match daemon {
            Daemon::Etcd => self.etcd(),
            Daemon::ApiServer => self.apiserver(),
            Daemon::NameNode => self.hadoop(NAMENODE_CLASS),
            Daemon::DataNode => self.hadoop(DATANODE_CLASS),
            Daemon::ResourceManager => self.hadoop(RESOURCEMANAGER_CLASS),
            Daemon::NodeManager => self.hadoop(NODEMANAGER_CLASS),
            Daemon::Operator => self.operator(),
        }
    }

    /// A command that inherits nothing from the user's shell, such as a proxy or another Hadoop.
    fn isolated(&self, program: &std::path::Path) -> Command {
        let mut command = Command::new(program);
        let path = format!("{}:/usr/local/bin:/usr/bin:/bin", self.tools.python_dir.display());
        command.env_clear().env("PATH", path).current_dir(&self.dir);
        command
    }

    fn etcd(&self) -> Command {
        let (client, peer) = (self.url(Port::EtcdClient), self.url(Port::EtcdPeer));
        let mut command = self.isolated(&self.tools.kubernetes.join("etcd"));
        command.args(["--data-dir=data/etcd", "--unsafe-no-fsync", "--log-level=warn"]);
        command.args(["--listen-client-urls", &client, "--advertise-client-urls", &client]);
        command.args(["--listen-peer-urls", &peer, "--initial-advertise-peer-urls", &peer]);
        command.arg(format!("--initial-cluster=default={peer}"));
        command
    }

    fn apiserver(&self) -> Command {
        let mut command = self.isolated(&self.tools.kubernetes.join("kube-apiserver"));
        command.arg(format!("--etcd-servers={}", self.url(Port::EtcdClient)));
        command.arg(format!("--secure-port={}", self.port(Port::Apiserver)));
        command.args([
            "--bind-address=127.0.0.1",
            "--advertise-address=127.0.0.1",
            "--endpoint-reconciler-type=none",
            "--service-cluster-ip-range=127.1.0.0/24",
            "--cert-dir=data/apiserver",
            "--authorization-mode=RBAC",
            "--token-auth-file=conf/kubernetes/tokens.csv",
            "--service-account-issuer=https://sandbox.invalid",
            "--service-account-key-file=conf/kubernetes/service-accounts.pub",
            "--service-account-signing-key-file=conf/kubernetes/service-accounts.key",
        ]);
        command
    }

    fn hadoop(&self, class: &str) -> Command {
        let mut command = self.isolated(&self.path("bin/hadoop-java"));
        command.env("JAVA_HOME", &self.tools.java_home);
        // Containers inherit these two. Jobs here are too short to repay the optimizing compiler.
        command.env("SPARK_LOCAL_IP", "127.0.0.1");
        command.env("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC");
        command.arg(format!("-Dyarn.log.dir={}", self.path("logs").display()));
        command.args(["-Dsandbox.log.level=INFO", class]);
        command
    }

    fn operator(&self) -> Command {
        let mut command = self.isolated(&self.programs.join("spark-yarn-operator"));
        command.env("KUBECONFIG", self.path("operator-kubeconfig"));
        command.args([
            "run",
            "--poll-interval=1s",
            "--refresh-interval=5s",
            "--final-log-wait=30s",
        ]);
        command
    }

    fn await_ready(&self, daemon: Daemon) -> Result<()> {
        let process = self.process(daemon);
        let name = daemon.name();
        let waited = wait::until(&format!("the {name} to serve"), START_LIMIT, || {
            ensure!(!process.has_exited(), "the {name} exited");
            Ok(self.is_ready(daemon).unwrap_or(false).then_some(()))
        });
        waited.with_context(|| process.log_tail())
    }

    fn is_ready(&self, daemon: Daemon) -> Result<bool> {
        let namenode = |bean: &str| {
            let query = format!("/jmx?qry=Hadoop:service=NameNode,name={bean}");
            self.get_json(Port::NamenodeHttp, &query)
        };
        Ok(match daemon {
            Daemon::Etcd => self.get_json(Port::EtcdClient, "/health")?["health"] == "true",
            Daemon::ApiServer => self.kubernetes_text("/readyz")? == "ok",
            Daemon::NameNode => namenode("NameNodeStatus")?["beans"][0]["State"] == "active",
            Daemon::DataNode => {
                let state = &namenode("FSNamesystemState")?["beans"][0];
                self.get_json(Port::DatanodeHttp, "/jmx?qry=none:none=none")?;
                state["NumLiveDataNodes"] == 1 && state["FSState"] == "Operational"
            }
            Daemon::ResourceManager => {
                self.yarn_get("/info")?["clusterInfo"]["haState"] == "ACTIVE"
            }
            Daemon::NodeManager => {
                self.get_json(Port::NodemanagerHttp, "/ws/v1/node/info")?;
                self.yarn_get("/metrics")?["clusterMetrics"]["activeNodes"] == 1
            }
            Daemon::Operator => true,
        })
    }

    /// Reads a path below the ResourceManager's `/ws/v1/cluster`.
    pub fn yarn_get(&self, path: &str) -> Result<Value> {
        self.get_json(Port::ResourcemanagerHttp, &format!("/ws/v1/cluster{path}"))
    }

    /// Asks the ResourceManager to kill an application.
    pub fn yarn_kill(&self, id: &str) -> Result<()> {
        let url = format!(
            "{}/ws/v1/cluster/apps/{id}/state?user.name=sandbox",
            self.url(Port::ResourcemanagerHttp)
        );
        http::client()?
            .put(url)
            .json(&serde_json::json!({"state": "KILLED"}))
            .send()?
            .error_for_status()?;
        Ok(())
    }

    fn get_json(&self, port: Port, path: &str) -> Result<Value> {
        let request = http::client()?.get(self.url(port) + path);
        Ok(request.header("Accept", "application/json").send()?.error_for_status()?.json()?)
    }
}
