//! Many jobs with one spec, applied and read at once.

use serde_json::{Value, json};

use super::{Job, eventually, merged, sandbox, text};

/// Dropping this handle deletes all the jobs.
pub struct Burst {
    namespace: &'static str,
    name: &'static str,
    count: usize,
}

impl Burst {
    pub fn apply(namespace: &'static str, name: &'static str, count: usize, spec: Value) -> Self {
        let metadata = json!({"metadata": {"namespace": namespace, "labels": {"burst": name}}});
        let job = |n: usize| merged(Job::manifest(&format!("{name}-{n}"), &spec), metadata.clone());
        let list = json!({"apiVersion": "v1", "kind": "List", "items": Vec::from_iter((0..count).map(job))});
        sandbox::shell::run_with_input(
            sandbox().client("kubectl").args(["create", "-f", "-"]),
            &list.to_string(),
        )
        .unwrap();
        Self { namespace, name, count }
    }

    pub fn statuses(&self) -> Vec<Value> {
        let mut list: Value =
            serde_json::from_str(&sandbox().kubernetes_text(&self.path()).unwrap()).unwrap();
        list["items"].as_array_mut().unwrap().iter_mut().map(|job| job["status"].take()).collect()
    }

    /// Counts the jobs whose state or reason is `word`, and asserts that no job has failed.
    pub fn count(&self, word: &str) -> usize {
        let states =
            self.statuses().into_iter().map(|mut status| status["applicationState"].take());
        let counts = |state: &Value| {
            assert!(state["errorMessage"].is_null(), "a job of {} failed: {state}", self.name);
            state["state"] == word || state["reason"] == word
        };
        states.filter(counts).count()
    }

    pub fn await_all(&self, word: &str) {
        eventually(&format!("all of {} to be {word}", self.name), || {
            (self.count(word) == self.count).then_some(())
        });
    }

    /// Asserts that YARN has exactly one application for each job, with the id in the job's status
    /// and owned by `user`.
    #[track_caller]
    pub fn assert_each_once_as(&self, user: &str) {
        let reports = self.in_yarn();
        let owners: Vec<&str> = reports.iter().map(|report| text(&report["user"])).collect();
        assert_eq!(owners, vec![user; self.count]);
        let ids = |items: Vec<Value>, field: &str| {
            std::collections::BTreeSet::from_iter(
                items.iter().map(|item| text(&item[field]).to_owned()),
            )
        };
        assert_eq!(ids(reports, "id"), ids(self.statuses(), "sparkApplicationId"));
    }

    pub fn in_yarn(&self) -> Vec<Value> {
        let mut all =
            sandbox().yarn_get("/apps").unwrap()["apps"]["app"].as_array().unwrap().clone();
        all.retain(|report| {
            text(&report["name"]).rsplit_once('-').is_some_and(|(name, _)| name == self.name)
        });
        all
    }

    pub fn delete(&self) {
        self.begin_deletion().unwrap();
        eventually(&format!("all of {} to go", self.name), || {
            self.statuses().is_empty().then_some(())
        });
    }

    fn begin_deletion(&self) -> anyhow::Result<String> {
        sandbox().kubectl(&["delete", "--raw", &self.path()])
    }

    fn path(&self) -> String {
        let Self { namespace, name, .. } = self;
        format!(
            "/apis/sparkyarn.io/v1/namespaces/{namespace}/sparkapplications?labelSelector=burst%3D{name}"
        )
    }
}

impl Drop for Burst {
    fn drop(&mut self) {
        if std::thread::panicking() {
            // An error is ignored, because a second panic would hide why the test failed.
            let _ = self.begin_deletion();
        } else {
            self.delete();
        }
    }
}
