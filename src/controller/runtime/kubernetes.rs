//! Calls to the API server: bounded in number and in time.

use std::collections::BTreeMap;
use std::time::Duration;

use bytes::Bytes;
use futures::{Stream, StreamExt};
use k8s_openapi::api::core::v1::{ConfigMap, Namespace, Secret};
use k8s_openapi::{ByteString, NamespaceResourceScope};
use kube::runtime::{WatchStreamExt, watcher};
use kube::{Api, Client, Resource};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use tokio::sync::Semaphore;

use super::scope::Scope;
use super::shard::Shard;
use crate::api::Data;
use crate::api::application::{KILL_ANNOTATION, TRACKING_ANNOTATION};

const MAX_CALLS: usize = 32;
const DEADLINE: Duration = Duration::from_secs(30);
/// A page is held whole in memory, log tails included.
const PAGE_SIZE: u32 = 100;

#[derive(Debug, thiserror::Error)]
pub enum KubernetesError {
    /// The resource has changed or gone since it was read. The watch will bring the news.
    #[error("the resource has changed")]
    Outdated,
    #[error("the API server did not answer in time")]
    Timeout,
    #[error("the API server: {0}")]
    Other(#[source] Box<kube::Error>),
}

impl KubernetesError {
    /// The API server's code and words.
    pub fn refusal(&self) -> Option<(u16, &str)> {
        let Self::Other(error) = self else { return None };
        if let kube::Error::Api(status) = &**error {
            Some((status.code, &status.message))
        } else {
            None
        }
    }

    pub fn is_forbidden(&self) -> bool {
        matches!(self, Self::Other(error) if matches!(&**error, kube::Error::Api(status) if status.is_forbidden()))
    }
}

pub struct Kubernetes {
    pub client: Client,
    calls: Semaphore,
}

impl Kubernetes {
    pub fn new(client: Client) -> Self {
        Self { client, calls: Semaphore::new(MAX_CALLS) }
    }

    pub async fn call<T>(
        &self,
        request: impl Future<Output = kube::Result<T>>,
    ) -> Result<T, KubernetesError> {
        let _permit = self.calls.acquire().await;
        match tokio::time::timeout(DEADLINE, request).await {
            Ok(Ok(value)) => Ok(value),
            Ok(Err(kube::Error::Api(status))) if status.is_conflict() || status.is_not_found() => {
                Err(KubernetesError::Outdated)
            }
            Ok(Err(error)) => Err(KubernetesError::Other(Box::new(error))),
            Err(_) => Err(KubernetesError::Timeout),
        }
    }

    /// By name and at the moment of need: the operator lists and caches none of them.
    pub async fn config_map(
        &self,
        namespace: &str,
        name: &str,
    ) -> Result<Option<Data>, KubernetesError> {
        let found = self
            .call(Api::<ConfigMap>::namespaced(self.client.clone(), namespace).get_opt(name))
            .await?;
        Ok(found.map(|map| {
            let text = map.data.into_iter().flatten().map(|(key, text)| (key, text.into()));
            text.chain(bytes_of(map.binary_data)).collect()
        }))
    }

    /// Likewise.
    pub async fn secret(
        &self,
        namespace: &str,
        name: &str,
    ) -> Result<Option<Data>, KubernetesError> {
        let found = self
            .call(Api::<Secret>::namespaced(self.client.clone(), namespace).get_opt(name))
            .await?;
        Ok(found.map(|secret| bytes_of(secret.data).collect()))
    }

    pub async fn labels_of_namespace(
        &self,
        name: &str,
    ) -> Result<BTreeMap<String, String>, KubernetesError> {
        let found =
            self.call(Api::<Namespace>::all(self.client.clone()).get_metadata(name)).await?;
        Ok(found.metadata.labels.unwrap_or_default())
    }

    pub fn watch_in<K>(
        &self,
        scope: &Scope,
        shard: &Shard,
    ) -> impl Stream<Item = watcher::Result<watcher::Event<K>>> + Send + use<K>
    where
        K: Resource<DynamicType = (), Scope = NamespaceResourceScope>
            + Clone
            + DeserializeOwned
            + std::fmt::Debug
            + Send
            + 'static,
    {
        Self::watch(
            match &scope.namespace {
                Some(namespace) => Api::namespaced(self.client.clone(), namespace),
                None => Api::all(self.client.clone()),
            },
            shard,
        )
    }

    /// Without the bulk of their metadata.
    pub fn watch<K>(
        api: Api<K>,
        shard: &Shard,
    ) -> impl Stream<Item = watcher::Result<watcher::Event<K>>> + Send + use<K>
    where
        K: Resource<DynamicType = ()> + Clone + DeserializeOwned + std::fmt::Debug + Send + 'static,
    {
        let config = watcher::Config {
            label_selector: shard.selector(),
            page_size: Some(PAGE_SIZE),
            ..Default::default()
        };
        let events = watcher(api, config).default_backoff();
        let slim = events.modify(|resource| {
            let metadata = resource.meta_mut();
            // kubectl keeps a second copy of the whole manifest in an annotation.
            metadata.managed_fields = None;
            if let Some(annotations) = &mut metadata.annotations {
                annotations.retain(|key, _| {
                    [TRACKING_ANNOTATION, KILL_ANNOTATION].contains(&key.as_str())
                });
            }
            metadata.annotations.take_if(|annotations| annotations.is_empty());
        });
        slim.inspect(|event| {
            // A watch that has expired is routine, and starts again by itself.
            if let Err(error) = event
                && !matches!(error, watcher::Error::WatchError(status) if status.code == 410)
            {
                let kind = K::kind(&());
                tracing::warn!(%kind, %error, "cannot watch; are the API server up, the CRDs installed and the RBAC applied?");
            }
        })
    }
}

fn bytes_of(values: Option<BTreeMap<String, ByteString>>) -> impl Iterator<Item = (String, Bytes)> {
    values.into_iter().flatten().map(|(key, value)| (key, value.0.into()))
}

/// A merge patch that turns status `old` into `new`, and only applies to `resource_version`.
///
/// What is absent from both stays as it is on the server, as the log tails do.
pub fn status_patch<S: Serialize>(resource_version: Option<String>, old: &S, new: &S) -> Value {
    let (old, new) = (serde_json::json!(old), serde_json::json!(new));
    serde_json::json!({"metadata": {"resourceVersion": resource_version}, "status": difference(&old, &new)})
}

fn difference(old: &Value, new: &Value) -> Value {
    let (Some(old), Some(fields)) = (old.as_object(), new.as_object()) else {
        return new.clone();
    };
    let removed = old.keys().filter(|key| !fields.contains_key(*key));
    let mut patch: Map<String, Value> = removed.map(|key| (key.clone(), Value::Null)).collect();
    for (key, value) in fields.iter().filter(|(key, value)| old.get(*key) != Some(value)) {
        patch.insert(key.clone(), difference(old.get(key).unwrap_or(&Value::Null), value));
    }
    patch.into()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_patch_holds_only_what_differs_and_the_version_that_it_is_for() {
        let old = json!({"same": 1, "gone": 1, "list": [1, 2], "inner": {"same": 1, "changed": 1}});
        let new =
            json!({"same": 1, "list": [1], "inner": {"same": 1, "changed": 2}, "added": {"a": 1}});
        let status = json!({"gone": null, "list": [1], "inner": {"changed": 2}, "added": {"a": 1}});
        let patch = status_patch(Some("7".into()), &old, &new);
        assert_eq!(patch, json!({"metadata": {"resourceVersion": "7"}, "status": status}));
    }
}
