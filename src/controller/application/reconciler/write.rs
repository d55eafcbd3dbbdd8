//! The writes to a job's resource. Each applies only to the resource version that was read.

use kube::ResourceExt;
use kube::api::{Patch, PatchParams};
use serde_json::json;

use super::scratch::Scratch;
use super::{Reconciler, events, metrics};
use crate::api::application::{FINALIZER, SparkApplicationStatus as Status};
use crate::controller::application::status;
use crate::controller::runtime::cached::WriteReply;
use crate::controller::runtime::clock;
use crate::controller::runtime::kubernetes::{KubernetesError, status_patch};

impl Reconciler {
    /// Applies `change`, masks the job's secret values in the result, and writes it if it differs from
    /// the status. The metrics and the events of the change follow the write.
    pub async fn write_status(
        &mut self,
        change: impl FnOnce(&mut Status),
    ) -> Result<(), KubernetesError> {
        let mut next = status::revised(&self.status, &self.desired, &clock::now(), |next| {
            change(next);
            if let Some(masking) = &self.scratch.masking {
                masking.apply(&self.status, next);
            }
        });
        if next == self.status {
            return Ok(());
        }

        let patch = Patch::Merge(status_patch(self.version.clone(), &self.status, &next));
        let api = self.api();
        let name = self.application.name_any();
        let parameters = PatchParams::default();
        let reply =
            self.context.kubernetes.call(api.patch_status(&name, &parameters, &patch)).await?;
        self.note_version(&reply);
        next.drop_tails();
        if next.submission.is_none() {
            self.scratch.forget_run();
        }

        let previous = std::mem::replace(&mut self.status, next);
        if previous.spark_application_id.is_none()
            && let Some(id) = &self.status.spark_application_id
        {
            tracing::Span::current().record("application", id);
        }
        metrics::count_change(&self.namespace_name(), &previous, &self.status);
        for event in status::events::between(&previous, &self.status) {
            events::publish(&self.context.kubernetes, &self.application, event).await;
        }
        Ok(())
    }

    pub async fn set_finalizer(&mut self, is_wanted: bool) -> Result<(), KubernetesError> {
        let _permit = self.context.metadata_writes.take(&self.namespace_name()).await;
        let mut finalizers = self.application.finalizers().to_vec();
        finalizers.retain(|name| name != FINALIZER);
        if is_wanted {
            finalizers.push(FINALIZER.to_owned());
        }
        let patch = Patch::Merge(
            json!({"metadata": {"resourceVersion": self.version, "finalizers": finalizers}}),
        );
        let api = self.api();
        let name = self.application.name_any();
        let parameters = PatchParams::default();
        let reply = self.context.kubernetes.call(api.patch(&name, &parameters, &patch)).await?;
        self.note_version(&reply);
        if self.desired.is_deleted {
            // The watch may have reported the deletion already, and then nothing else would drop this.
            self.scratch = Scratch::default();
        }
        Ok(())
    }

    /// Goes on from the version that a write has made, and remembers the old one as replaced.
    fn note_version(&mut self, reply: &WriteReply) {
        let written = reply.resource_version();
        // A write that changed nothing on the server keeps its version.
        if written != self.version
            && let Some(replaced) = std::mem::replace(&mut self.version, written)
        {
            self.scratch.replaced_versions.push(replaced);
        }
    }
}
