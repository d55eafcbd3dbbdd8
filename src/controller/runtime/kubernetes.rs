//! The client for the API server. Its calls are limited in number, and each has a deadline.

use std::collections::BTreeMap;
use std::time::Duration;

use bytes::Bytes;
use futures::{Stream, StreamExt};
use k8s_openapi::api::core::v1::{ConfigMap, Namespace, Secret};
use k8s_openapi::{ByteString, NamespaceResourceScope};
use kube::api::ObjectMeta;
use kube::runtime::{WatchStreamExt, watcher};
use kube::{Api, Client, Resource};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};
use tokio::sync::Semaphore;

use super::scope::Scope;
use super::shard::Shard;
use crate::api::Data;
use crate::api::application::{KILL_ANNOTATION, TRACKING_ANNOTATION};

/// How many calls may be under way at once.
const MAX_CALLS: usize = 32;
const DEADLINE: Duration = Duration::from_secs(30);
/// The page size of a list. It is small because a page is held in memory with all its log tails.
const PAGE_SIZE: u32 = 100;

#[derive(Debug, thiserror::Error)]
pub enum KubernetesError {
    /// The resource was changed or deleted after it was read. The watch will report that.
    #[error("the resource has changed")]
    Outdated,
    #[error("the API server did not answer in time")]
    Timeout,
    #[error("the API server: {0}")]
    Other(#[source] Box<kube::Error>),
}

impl KubernetesError {
    /// The HTTP status code and the message, if the API server answered with an error.
    pub fn refusal(&self) -> Option<(u16, &str)> {
        match self.other()? {
            kube::Error::Api(status) => Some((status.code, &status.message)),
            _ => None,
        }
    }

    pub fn is_forbidden(&self) -> bool {
        matches!(self.other(), Some(kube::Error::Api(status)) if status.is_forbidden())
    }

    fn other(&self) -> Option<&kube::Error> {
        match self {
            Self::Other(error) => Some(error),
            Self::Outdated | Self::Timeout => None,
        }
    }
}

/// A kube client with a limit on concurrent calls. Send each request through [`Self::call`].
pub struct Kubernetes {
    pub client: Client,
    calls: Semaphore,
}

impl Kubernetes {
    pub fn new(client: Client) -> Self {
        Self { client, calls: Semaphore::new(MAX_CALLS) }
    }

    /// Waits for a permit, and then runs `request` under the deadline. A conflict and a missing
    /// resource both become [`KubernetesError::Outdated`].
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

    /// Reads a ConfigMap's text and binary keys, or returns `None` if it does not exist. The
    /// operator never lists or caches ConfigMaps, so it needs only the right to `get` them.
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

    /// Reads a Secret's keys, or returns `None` if it does not exist. Secrets are never listed or
    /// cached either.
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

    /// Watches a namespaced kind in `scope`, as [`Self::watch`] does.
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
        let api = match &scope.namespace {
            Some(namespace) => Api::namespaced(self.client.clone(), namespace),
            None => Api::all(self.client.clone()),
        };
        Self::watch(api, shard)
    }

    /// Watches the resources of `shard`, and drops the metadata that the controllers do not need.
    /// Errors are logged, and the watch starts again with backoff.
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
        events.modify(|resource| drop_unused_metadata(resource.meta_mut())).inspect(|event| {
            // A watch that has expired (410 Gone) is routine, and starts again by itself.
            if let Err(error) = event
                && !matches!(error, watcher::Error::WatchError(status) if status.code == 410)
            {
                let kind = K::kind(&());
                tracing::warn!(
                    %kind,
                    %error,
                    "cannot watch; are the API server up, the CRDs installed and the RBAC applied?"
                );
            }
        })
    }
}

/// Drops `managedFields` and all annotations that the controllers do not read. One of those is
/// kubectl's second copy of the whole manifest.
fn drop_unused_metadata(metadata: &mut ObjectMeta) {
    metadata.managed_fields = None;
    if let Some(annotations) = &mut metadata.annotations {
        annotations.retain(|key, _| [TRACKING_ANNOTATION, KILL_ANNOTATION].contains(&key.as_str()));
        if annotations.is_empty() {
            metadata.annotations = None;
        }
    }
}

fn bytes_of(values: Option<BTreeMap<String, ByteString>>) -> impl Iterator<Item = (String, Bytes)> {
    values.into_iter().flatten().map(|(key, value)| (key, value.0.into()))
}

/// Returns a merge patch that turns status `old` into `new`. The API server applies it only if the
/// resource is still at `resource_version`.
///
/// A field that is absent from both stays as it is on the server. That is how the log tails, which
/// the cache drops, survive a write.
pub fn status_patch<S: Serialize>(resource_version: Option<String>, old: &S, new: &S) -> Value {
    let status = difference(&json!(old), &json!(new));
    json!({"metadata": {"resourceVersion": resource_version}, "status": status})
}

/// Returns the JSON merge patch (RFC 7386) from `old` to `new`.
fn difference(old: &Value, new: &Value) -> Value {
    let (Some(old_fields), Some(new_fields)) = (old.as_object(), new.as_object()) else {
        return new.clone();
    };
    let mut patch = Map::new();
    for key in old_fields.keys() {
        if !new_fields.contains_key(key) {
            patch.insert(key.clone(), Value::Null);
        }
    }
    for (key, new_value) in new_fields {
        let old_value = old_fields.get(key);
        if old_value != Some(new_value) {
            patch.insert(key.clone(), difference(old_value.unwrap_or(&Value::Null), new_value));
        }
    }
    patch.into()
}

#[cfg(test)]
mod tests {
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
