//! Connects to Kubernetes as kubectl does, and reads and writes resources in one namespace.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use kube::api::{ApiResource, DynamicObject, Patch, PatchParams, PostParams};
use kube::config::{KubeConfigOptions, Kubeconfig};
use kube::core::GroupVersion;
use kube::{Api, Client, Config};
use serde_json::{Value, json};

use super::writing::DryRun;
use crate::api::application::SparkApplication;

pub const FIELD_MANAGER: &str = "kubectl-spark";

/// kubectl's flags that select a cluster, a namespace and a user.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Kubernetes")]
pub struct Target {
    /// The namespace. Defaults to that of the kubeconfig's context.
    #[arg(short, long, global = true, env = "SPARK_YARN_NAMESPACE", hide_env_values = true)]
    pub namespace: Option<String>,
    /// The kubeconfig's context to use.
    #[arg(long, global = true)]
    context: Option<String>,
    /// The kubeconfig file. Defaults to $KUBECONFIG, or else ~/.kube/config.
    #[arg(long, global = true, value_name = "FILE")]
    kubeconfig: Option<PathBuf>,
    /// The user to impersonate.
    #[arg(long = "as", global = true, value_name = "USER")]
    impersonated: Option<String>,
}

/// A client for Kubernetes, and the namespace in which the command works.
pub struct Session {
    pub client: Client,
    pub namespace: String,
}

impl Target {
    pub async fn connect(&self) -> Result<Session> {
        let options =
            KubeConfigOptions { context: self.context.clone(), ..KubeConfigOptions::default() };
        let mut config = match &self.kubeconfig {
            Some(path) => {
                Config::from_custom_kubeconfig(Kubeconfig::read_from(path)?, &options).await?
            }
            None if self.context.is_some() => Config::from_kubeconfig(&options).await?,
            None => Config::infer().await.map_err(|error| {
                anyhow!(
                    "no Kubernetes cluster is configured; \
                     set KUBECONFIG, or give --kubeconfig ({error})"
                )
            })?,
        };
        if let Some(user) = &self.impersonated {
            config.auth_info.impersonate = Some(user.clone());
        }
        config.connect_timeout = Some(std::time::Duration::from_secs(10));
        let namespace = self.namespace.clone().unwrap_or(config.default_namespace.clone());
        Ok(Session { client: config.try_into()?, namespace })
    }
}

impl Session {
    pub fn jobs(&self) -> Api<SparkApplication> {
        Api::namespaced(self.client.clone(), &self.namespace)
    }

    /// Finds a job by its name, which may have kubectl's `kind/` prefix, or by its application id.
    pub async fn job(&self, name: &str) -> Result<SparkApplication> {
        let name = name
            .strip_prefix("sparkapplication/")
            .or(name.strip_prefix("sparkapp/"))
            .unwrap_or(name);
        let found = if name.starts_with("application_") {
            let has_id = |job: &SparkApplication| {
                job.status
                    .as_ref()
                    .is_some_and(|status| status.spark_application_id.as_deref() == Some(name))
            };
            self.jobs().list(&Default::default()).await?.into_iter().find(has_id)
        } else {
            self.jobs().get_opt(name).await?
        };
        found.with_context(|| {
            format!("namespace {} has no job {name}; see `kubectl spark list`", self.namespace)
        })
    }

    /// Creates a resource of any namespaced kind, and returns it as the API server has stored it.
    pub async fn create(&self, manifest: &Value, dry_run: DryRun) -> Result<Value> {
        if dry_run == DryRun::Client {
            return Ok(manifest.clone());
        }
        let parameters = PostParams {
            dry_run: dry_run == DryRun::Server,
            field_manager: Some(FIELD_MANAGER.into()),
        };
        let created = self
            .api_of(manifest)?
            .create(&parameters, &serde_json::from_value(manifest.clone())?)
            .await?;
        Ok(json!(created))
    }

    /// Applies `changes` to a resource as a JSON merge patch, and returns the result.
    pub async fn patch(&self, resource: &Value, changes: Value, dry_run: DryRun) -> Result<Value> {
        if dry_run == DryRun::Client {
            let mut patched = resource.clone();
            json_patch::merge(&mut patched, &changes);
            return Ok(patched);
        }
        let parameters = PatchParams {
            dry_run: dry_run == DryRun::Server,
            field_manager: Some(FIELD_MANAGER.into()),
            ..PatchParams::default()
        };
        let name = resource["metadata"]["name"].as_str().unwrap_or_default();
        Ok(json!(self.api_of(resource)?.patch(name, &parameters, &Patch::Merge(changes)).await?))
    }

    fn api_of(&self, resource: &Value) -> Result<Api<DynamicObject>> {
        let version: GroupVersion = resource["apiVersion"].as_str().unwrap_or_default().parse()?;
        let kind = ApiResource::from_gvk(
            &version.with_kind(resource["kind"].as_str().unwrap_or_default()),
        );
        Ok(Api::namespaced_with(self.client.clone(), &self.namespace, &kind))
    }
}
