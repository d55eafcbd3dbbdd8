//! Decides which namespace may run jobs as which user in which queue, by `spec.tenants`.

use std::collections::BTreeMap;

use kube::core::{Selector, SelectorExt};

use super::spec::{Tenant, YarnClusterSpec};
use crate::hadoop::yarn::QueueName;
use crate::spark::{Cause, Reason, Setting};

const ANY_QUEUE: &str = "*";

/// The user and the queue that a job is allowed to use.
#[derive(Debug, PartialEq, Eq)]
pub struct Grant {
    pub user: String,
    pub queue: String,
}

/// A job's namespace, with what is needed to find its grants.
pub struct Namespace {
    pub name: String,
    /// Empty unless the cluster [selects by label](YarnClusterSpec::selects_by_label).
    pub labels: BTreeMap<String, String>,
}

impl YarnClusterSpec {
    /// Whether any grant has a `namespaceSelector`, so that a namespace's labels have to be read.
    pub fn selects_by_label(&self) -> bool {
        self.tenants.iter().any(|tenant| tenant.namespace_selector.is_some())
    }

    pub(super) fn check_selectors(&self) -> Result<(), String> {
        for (index, tenant) in self.tenants.iter().enumerate() {
            if let Some(Err(error)) = tenant.namespace_selector.clone().map(Selector::try_from) {
                return Err(format!(
                    "spec.tenants[{index}].namespaceSelector: {error}; \
                     its operators are In, NotIn, Exists and DoesNotExist"
                ));
            }
        }
        Ok(())
    }

    /// Whether any entry of `spec.tenants` covers the namespace.
    pub fn has_tenant(&self, namespace: &Namespace) -> bool {
        self.tenants_of(namespace).next().is_some()
    }

    /// Checks that the namespace may use `user` and `queue` together.
    ///
    /// The first of the namespace's entries that allows both is used, and its defaults fill in
    /// whichever of them the job left open. A user and a queue from different entries never
    /// combine.
    pub fn grant(
        &self,
        namespace: &Namespace,
        user: Option<&Setting>,
        queue: Option<&Setting>,
    ) -> Result<Grant, Cause> {
        let refuse = |origin: &str, what: String, granted: Vec<&str>| {
            let granted = granted.join(", ");
            let message = format!(
                "{origin}: namespace {} may not {what}; the cluster grants it {granted}",
                namespace.name
            );
            Cause::new(Reason::NotGranted, message)
        };

        let user_origin = user.map_or("spec.proxyUser", |user| &user.origin);
        let user = user.map(|user| user.value.as_str());
        let has_user =
            |tenant: &&Tenant| user.is_none_or(|user| tenant.users.iter().any(|own| own == user));
        let for_user: Vec<&Tenant> = self.tenants_of(namespace).filter(has_user).collect();
        if for_user.is_empty() {
            let users = self.tenants_of(namespace).flat_map(|tenant| &tenant.users);
            let what = format!("run as {}", user.unwrap_or("anyone"));
            return Err(refuse(user_origin, what, users.map(String::as_str).collect()));
        }

        let wanted = queue.map(|queue| queue.value.trim()).filter(|name| !name.is_empty());
        if let Some(grant) = for_user.iter().find_map(|tenant| tenant.grant(user, wanted)) {
            return Ok(grant);
        }
        let origin = queue.map_or("spec.queue", |queue| &queue.origin);
        let what = format!("use queue {}", wanted.unwrap_or_default());
        let queues = for_user.iter().flat_map(|tenant| &tenant.queues);
        Err(refuse(origin, what, queues.map(String::as_str).collect()))
    }

    fn tenants_of(&self, namespace: &Namespace) -> impl Iterator<Item = &Tenant> {
        self.tenants.iter().filter(move |tenant| tenant.covers(namespace))
    }
}

impl Tenant {
    fn covers(&self, namespace: &Namespace) -> bool {
        let selector =
            self.namespace_selector.clone().and_then(|selector| Selector::try_from(selector).ok());
        self.namespaces.contains(&namespace.name)
            || selector.is_some_and(|selector| selector.matches(&namespace.labels))
    }

    /// What this entry grants, if it allows the queue. The caller has checked the user.
    fn grant(&self, user: Option<&str>, queue: Option<&str>) -> Option<Grant> {
        let default_queue =
            self.queues.iter().map(String::as_str).find(|queue| *queue != ANY_QUEUE);
        let queue = queue.or(default_queue).unwrap_or("default");
        let allows =
            |granted: &String| granted == ANY_QUEUE || QueueName::new(granted).is_same_as(queue);
        let user = user.or(self.users.first().map(String::as_str))?;
        if !self.queues.iter().any(allows) {
            return None;
        }
        Some(Grant { user: user.to_owned(), queue: queue.to_owned() })
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn grant(namespace: &str, user: Option<&str>, queue: Option<&str>) -> Result<String, String> {
        let tenants = json!([
            {"namespaces": ["risk"], "users": ["etl", "report"], "queues": ["batch", "root.adhoc"]},
            {"namespaces": ["risk"], "users": ["audit"], "queues": ["secure"]},
            {"namespaces": ["admin"], "users": ["ops"], "queues": ["*"]},
            {"namespaceSelector": {"matchLabels": {"team": "fx"}}, "users": ["fx"], "queues": ["fx"]},
        ]);
        let spec = YarnClusterSpec {
            tenants: serde_json::from_value(tenants).unwrap(),
            ..Default::default()
        };
        let queue = queue.map(|queue| Setting::new(queue, "spec.queue"));
        let user = user.map(|user| Setting::new(user, "spec.proxyUser"));
        let (name, team) = namespace.split_once(" of ").unwrap_or((namespace, "nobody"));
        let namespace =
            Namespace { name: name.into(), labels: [("team".into(), team.into())].into() };
        let granted = spec.grant(&namespace, user.as_ref(), queue.as_ref());
        granted
            .map(|grant| format!("{} in {}", grant.user, grant.queue))
            .map_err(|cause| cause.message)
    }

    #[test]
    fn what_a_job_leaves_open_comes_from_the_first_entry_that_fits() {
        assert_eq!(grant("risk", None, None).unwrap(), "etl in batch");
        assert_eq!(grant("risk", Some("report"), Some("adhoc")).unwrap(), "report in adhoc");
        assert_eq!(grant("risk", None, Some("root.secure")).unwrap(), "audit in root.secure");
        assert_eq!(grant("admin", None, None).unwrap(), "ops in default");
        assert_eq!(grant("admin", None, Some("any")).unwrap(), "ops in any");
    }

    #[test]
    fn a_user_and_a_queue_from_different_entries_do_not_combine() {
        let refusal = grant("risk", Some("etl"), Some("secure")).unwrap_err();
        assert_eq!(
            refusal,
            "spec.queue: namespace risk may not use queue secure; the cluster grants it batch, root.adhoc"
        );
    }

    #[test]
    fn a_label_brings_its_grant_and_no_other() {
        assert_eq!(grant("new of fx", None, None).unwrap(), "fx in fx");
        assert!(
            grant("new of fx", Some("etl"), None).is_err()
                && grant("new of rates", None, None).is_err()
        );
    }

    #[test]
    fn another_namespaces_user_is_refused() {
        assert!(grant("risk", Some("ops"), None).unwrap_err().contains("may not run as ops"));
        assert!(grant("stranger", None, None).is_err());
    }
}
