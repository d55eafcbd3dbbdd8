//! The secure profile's pairs of daemons, of which the sandbox itself makes one active.

use anyhow::{Context, Result, bail};

use crate::{Daemon, Port, Sandbox, shell};

/// Two daemons that stand in for each other. The plain profile has only the first.
pub type Pair = [Daemon; 2];

pub const NAME_NODES: Pair = [Daemon::NameNode, Daemon::NameNode2];
pub const RESOURCE_MANAGERS: Pair = [Daemon::ResourceManager, Daemon::ResourceManager2];

impl Sandbox {
    /// Makes a running member active in each pair that has no active one.
    pub fn elect(&self) -> Result<()> {
        let pairs = [
            (NAME_NODES, ["hdfs", "haadmin", "-ns", "sandbox"].as_slice(), ["nn1", "nn2"]),
            (RESOURCE_MANAGERS, ["yarn", "rmadmin"].as_slice(), ["rm1", "rm2"]),
        ];
        for (pair, tool, ids) in pairs {
            let running = pair.iter().zip(ids).find(|(daemon, _)| self.pid(**daemon).is_some());
            if let (Err(_), Some((_, id))) = (self.active(pair), running) {
                self.log_in_clients()?;
                // Without the flag, it insists on asking the other member, which may be dead.
                let arguments = ["-transitionToActive", id, "--forceactive"];
                shell::run(self.client("env").args(tool).args(arguments))?;
            }
        }
        Ok(())
    }

    /// The member that is in charge.
    pub fn active(&self, pair: Pair) -> Result<Daemon> {
        if !self.is_secure() {
            return Ok(pair[0]);
        }
        let is_active =
            |daemon: &Daemon| self.ha_state(*daemon).is_ok_and(|state| state == "active");
        pair.into_iter().find(is_active).with_context(|| format!("none of {pair:?} is active"))
    }

    /// The web address of the member that is in charge.
    pub fn active_url(&self, pair: Pair) -> Result<String> {
        Ok(self.url(web_port(self.active(pair)?)?))
    }

    /// In lower case.
    pub(crate) fn ha_state(&self, daemon: Daemon) -> Result<String> {
        let (path, pointer) = if NAME_NODES.contains(&daemon) {
            ("/jmx?qry=Hadoop:service=NameNode,name=NameNodeStatus", "/beans/0/State")
        } else {
            ("/ws/v1/cluster/info", "/clusterInfo/haState")
        };
        let reply = self.hadoop_json(&(self.url(web_port(daemon)?) + path))?;
        Ok(reply
            .pointer(pointer)
            .and_then(|state| state.as_str())
            .unwrap_or_default()
            .to_lowercase())
    }
}

fn web_port(daemon: Daemon) -> Result<Port> {
    Ok(match daemon {
        Daemon::NameNode => Port::NamenodeHttp,
        Daemon::NameNode2 => Port::Namenode2Http,
        Daemon::ResourceManager => Port::ResourcemanagerHttp,
        Daemon::ResourceManager2 => Port::Resourcemanager2Http,
        other => bail!("{other:?} is not one of a pair"),
    })
}
