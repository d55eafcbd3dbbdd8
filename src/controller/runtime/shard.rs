//! Which resources are this operator's, where several share one Kubernetes cluster.

use std::str::FromStr;

use kube::Api;
use kube::api::{ObjectMeta, Patch, PatchParams};
use serde::de::DeserializeOwned;
use serde_json::json;

use super::kubernetes::{Kubernetes, KubernetesError};

const LABEL: &str = "sparkyarn.io/shard";
const UNLABELLED: &str = "unlabelled";
/// Leaves room in the names of a Lease and a Deployment.
const MAX_NAME_BYTES: usize = 32;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Shard {
    /// The only operator, to which the label means nothing.
    #[default]
    All,
    Unlabelled,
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

pub fn label_of(resource: &ObjectMeta) -> Option<&str> {
    resource.labels.as_ref()?.get(LABEL).map(String::as_str)
}

impl Shard {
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

    pub fn lease_name(&self) -> String {
        match self {
            Self::Named(name) => format!("spark-yarn-operator-{name}"),
            _ => "spark-yarn-operator".into(),
        }
    }
}

/// Gives a job or a schedule to the shard `name`. The write fences this operator off as any other does.
pub async fn hand_over<K: Clone + DeserializeOwned + std::fmt::Debug>(
    kubernetes: &Kubernetes,
    api: &Api<K>,
    resource: &ObjectMeta,
    name: &str,
) -> Result<(), KubernetesError> {
    let metadata = json!({"resourceVersion": resource.resource_version, "labels": {LABEL: name}});
    let patch = Patch::Merge(json!({"metadata": metadata}));
    let (resource, parameters) =
        (resource.name.as_deref().unwrap_or_default(), PatchParams::default());
    kubernetes.call(api.patch(resource, &parameters, &patch)).await.map(drop)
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
