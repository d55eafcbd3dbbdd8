//! Sharding: when several operators share one Kubernetes cluster, a label says which of them owns a
//! resource.

use std::str::FromStr;

use kube::Api;
use kube::api::{ObjectMeta, Patch, PatchParams};
use serde::de::DeserializeOwned;
use serde_json::json;

use super::kubernetes::{Kubernetes, KubernetesError};

const LABEL: &str = "sparkyarn.io/shard";
const UNLABELLED: &str = "unlabelled";
/// A shard's name is short because it becomes part of the names of a Lease and a Deployment.
const MAX_NAME_BYTES: usize = 32;

/// The resources that this operator owns.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Shard {
    /// Every resource, whatever its label. This is for an operator that runs alone.
    #[default]
    All,
    /// The resources without the label.
    Unlabelled,
    /// The resources whose label has this value.
    Named(String),
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let is_valid = (1..=MAX_NAME_BYTES).contains(&name.len())
            && name.trim_matches('-') == name
            && name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'));
        match name {
            UNLABELLED => Ok(Self::Unlabelled),
            _ if is_valid => Ok(Self::Named(name.to_owned())),
            _ => Err("must be 1 to 32 lower-case letters and digits, with dashes between them"),
        }
    }
}

/// The shard that a resource's label names, if it has the label.
pub fn label_of(resource: &ObjectMeta) -> Option<&str> {
    resource.labels.as_ref()?.get(LABEL).map(String::as_str)
}

impl Shard {
    /// The label selector with which to watch this shard's resources.
    pub fn selector(&self) -> Option<String> {
        match self {
            Self::All => None,
            Self::Unlabelled => Some(format!("!{LABEL}")),
            Self::Named(name) => Some(format!("{LABEL}={name}")),
        }
    }

    pub fn owns(&self, resource: &ObjectMeta) -> bool {
        match self {
            Self::All => true,
            Self::Unlabelled => label_of(resource).is_none(),
            Self::Named(name) => label_of(resource) == Some(name),
        }
    }

    /// The name of the Lease through which this shard's replicas elect their leader.
    pub fn lease_name(&self) -> String {
        match self {
            Self::Named(name) => format!("spark-yarn-operator-{name}"),
            Self::All | Self::Unlabelled => "spark-yarn-operator".into(),
        }
    }
}

/// Labels a job or a schedule for the shard `name`. The write changes the `resourceVersion`, so any
/// later write of this operator that rests on the old version is refused.
pub async fn hand_over<K: Clone + DeserializeOwned + std::fmt::Debug>(
    kubernetes: &Kubernetes,
    api: &Api<K>,
    resource: &ObjectMeta,
    name: &str,
) -> Result<(), KubernetesError> {
    let metadata = json!({"resourceVersion": resource.resource_version, "labels": {LABEL: name}});
    let patch = Patch::Merge(json!({"metadata": metadata}));
    let resource_name = resource.name.as_deref().unwrap_or_default();
    kubernetes.call(api.patch(resource_name, &PatchParams::default(), &patch)).await?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_resource_has_one_shard_at_the_most() {
        let owners = |label: Option<&str>| {
            let labels = label.map(|name| [(LABEL.to_owned(), name.to_owned())].into());
            let resource = ObjectMeta { labels, ..ObjectMeta::default() };
            [UNLABELLED, "eu", "us"].map(|name| name.parse::<Shard>().unwrap().owns(&resource))
        };
        assert_eq!(owners(None), [true, false, false]);
        assert_eq!(owners(Some("eu")), [false, true, false]);
        assert_eq!(owners(Some("asia")), [false; 3]);
    }

    #[test]
    fn a_name_cannot_widen_the_selector() {
        for name in ["", "a,b", "EU", "-a", "a=b", &"a".repeat(33)] {
            assert!(name.parse::<Shard>().is_err(), "{name}");
        }
    }
}
