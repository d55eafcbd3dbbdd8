//! Checking each link to a cluster, and the status that follows from the check.

use std::collections::BTreeSet;
use std::sync::Arc;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use super::Connection;
use crate::api::cluster::{Amount, Link, LinkName, LinkState, Queue, YarnClusterStatus};
use crate::api::reasons::ConditionType;
use crate::controller::blocker::Blocker;
use crate::controller::conditions::Editor;
use crate::hadoop::yarn::Container;
use crate::hadoop::{self, Denial};
use crate::submit::{ClusterInfo, Sample, StartError};
use crate::text::{MAX_MESSAGE_BYTES, clip};

const MAX_QUEUES: usize = 1000;
/// Each costs a call to the NameNode in every check.
const MAX_HOMES: usize = 100;

#[derive(Default)]
pub struct Health {
    pub facts: Option<Arc<ClusterInfo>>,
    /// Why no job can run: the first link that is broken.
    pub blocker: Option<Blocker>,
    links: Vec<Link>,
}

impl Health {
    pub fn blocked(blocker: Blocker) -> Self {
        Self { blocker: Some(blocker), ..Self::default() }
    }

    fn set(&mut self, name: LinkName, state: LinkState, message: Option<&str>) {
        self.links.push(Link {
            name,
            state,
            message: message.map(|text| clip(text, MAX_MESSAGE_BYTES)),
        });
    }

    /// For a link that every job needs.
    fn require<T>(&mut self, name: LinkName, outcome: Result<T, impl Into<Blocker>>) -> Option<T> {
        let outcome = outcome.map_err(Into::into);
        match &outcome {
            Ok(_) => self.set(name, LinkState::Working, None),
            Err(blocker) => {
                self.set(name, LinkState::Broken, Some(&blocker.message));
                self.blocker.get_or_insert_with(|| blocker.clone());
            }
        }
        outcome.ok()
    }

    /// For a link that some jobs can do without.
    fn advise(&mut self, name: LinkName, outcome: hadoop::Result<Option<String>>) {
        match outcome {
            Ok(None) => self.set(name, LinkState::Working, None),
            Ok(Some(problem)) => self.set(name, LinkState::Broken, Some(&problem)),
            Err(outage) => self.set(name, LinkState::Unchecked, Some(&outage.to_string())),
        }
    }
}

pub async fn check(connection: &Connection) -> Health {
    let mut health = Health::default();
    check_in_order(connection, &mut health).await;
    let others = LinkName::ALL
        .into_iter()
        .filter(|name| connection.spec.kerberos.is_some() || *name > LinkName::Login);
    for name in others {
        if !health.links.iter().any(|link| link.name == name) {
            health.set(name, LinkState::Unchecked, None);
        }
    }
    health.links.sort_by_key(|link| link.name);
    health
}

/// `None` as soon as a link is broken on which all the rest depend.
async fn check_in_order(connection: &Connection, health: &mut Health) -> Option<()> {
    let cluster = &connection.cluster;
    if let Some(login) = cluster.check_login().await {
        let of_kdc =
            login.clone().err().filter(|error| error.denial() != Some(Denial::LoginRefused));
        health.require(LinkName::Kdc, of_kdc.map_or(Ok(()), Err))?;
        health.require(LinkName::Login, login)?;
    }
    health.facts = health.require(LinkName::ResourceManager, cluster.refresh_facts().await);
    health.require(LinkName::NameNode, cluster.check_name_node().await)?;

    if let Some(sample) =
        health.require(LinkName::Spark, check_distributions(connection).await).flatten()
    {
        match cluster.check_data_node(&sample).await {
            Ok(false) => {}
            outcome => drop(health.require(LinkName::DataNode, outcome)),
        }
    }
    health.advise(LinkName::Staging, check_staging(connection).await);
    let facts = health.facts.clone()?;
    health.advise(LinkName::LogAggregation, cluster.check_log_aggregation(&facts).await);
    Some(())
}

async fn check_distributions(connection: &Connection) -> Result<Option<Sample>, Blocker> {
    let mut sample = None;
    for distribution in connection.spec.distributions() {
        let checked = connection.cluster.check_distribution(&distribution).await;
        let found = checked.map_err(|error| match error {
            StartError::Outage(outage) => outage.into(),
            other => Blocker::spark_missing(&other.to_string()),
        })?;
        sample = sample.or(found);
    }
    Ok(sample)
}

async fn check_staging(connection: &Connection) -> hadoop::Result<Option<String>> {
    let shared_root = connection.spec.staging_root();
    let users: BTreeSet<&String> =
        connection.spec.tenants.iter().flat_map(|tenant| &tenant.users).collect();
    let mut problems = Vec::new();
    for user in users.into_iter().take(if shared_root.is_some() { 1 } else { MAX_HOMES }) {
        problems.extend(connection.cluster.check_staging(user, shared_root.as_deref()).await?);
    }
    Ok((!problems.is_empty()).then(|| problems.join(". ")))
}

pub fn status(
    old: &YarnClusterStatus,
    health: &Health,
    generation: Option<i64>,
    now: &Time,
) -> YarnClusterStatus {
    let mut status = YarnClusterStatus {
        observed_generation: generation,
        links: health.links.clone(),
        ..old.clone()
    };
    if let Some(facts) = &health.facts {
        let capacity =
            Container { memory_mib: facts.capacity.memory_mib, cores: facts.capacity.cores };
        let queues = facts.queues.iter().take(MAX_QUEUES);
        status.hadoop_version = Some(facts.active.hadoop_version.clone());
        status.active_resource_manager =
            Some(facts.active.url.as_str().trim_end_matches('/').to_owned());
        status.nodes = Some(facts.capacity.nodes.into());
        status.capacity = Some(amount(capacity));
        status.minimum_allocation = facts.smallest_container.map(amount);
        status.allocation_step = Some(amount(facts.rounding.step));
        status.maximum_allocation = facts.largest_container.map(amount);
        status.queues = queues
            .map(|queue| Queue {
                name: queue.name.clone(),
                maximum_memory_mib: queue.maximum_memory_mib,
            })
            .collect();
    }

    let mut conditions = Editor { conditions: &mut status.conditions, now };
    match &health.blocker {
        None => {
            let mut message = String::from("YARN and HDFS answer, and Spark's files exist");
            for link in health.links.iter().filter(|link| link.state == LinkState::Broken) {
                message += &format!("; {:?} is broken, see status.links", link.name);
            }
            conditions.set(ConditionType::Ready, true, "Connected", &message);
        }
        Some(blocker) => {
            conditions.set(ConditionType::Ready, false, blocker.reason, &blocker.message)
        }
    }
    conditions.stamp(generation);
    status
}

fn amount(container: Container) -> Amount {
    Amount {
        memory_mib: container.memory_mib.try_into().unwrap_or(i64::MAX),
        cores: container.cores.into(),
    }
}
