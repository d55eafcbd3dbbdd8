//! Holds jobs in states that normally pass within a second.
//!
//! An admission policy refuses every further write to a job's status once that status shows the
//! chosen state. The job is then left as if its operator had crashed before the next write.

use serde_json::json;

use crate::support::*;

const POLICY: &str = "upgrade-freeze";
/// A job whose status is always frozen. It shows whether the API server enforces the policy yet.
const CANARY: &str = "upgrade-canary";

/// Freezes each named job when it reaches its state. No operator may be running during this call.
///
/// Every job starts as PENDING, so that state is frozen only once a submission is recorded.
pub fn install(jobs_and_states: &[(&str, &str)]) {
    let mut frozen = vec![format!("oldObject.metadata.name == '{CANARY}'")];
    for (name, state) in jobs_and_states {
        let mut rule = format!(
            "oldObject.metadata.name == '{name}' \
             && oldObject.?status.?applicationState.?state.orValue('') == '{state}'"
        );
        if *state == "PENDING" {
            rule += " && oldObject.?status.?submission.?sends.orValue(0) > 0";
        }
        frozen.push(rule);
    }
    let policy = json!({
        "matchConstraints": {"resourceRules": [{
            "apiGroups": ["sparkyarn.io"],
            "apiVersions": ["*"],
            "operations": ["UPDATE"],
            "resources": ["sparkapplications/status"],
        }]},
        "validations": [{
            "expression": format!("!({})", frozen.join(" || ")),
            "message": "the status is frozen",
        }],
    });
    let binding = json!({"policyName": POLICY, "validationActions": ["Deny"]});
    for (kind, spec) in
        [("ValidatingAdmissionPolicy", policy), ("ValidatingAdmissionPolicyBinding", binding)]
    {
        let manifest = json!({
            "apiVersion": "admissionregistration.k8s.io/v1",
            "kind": kind,
            "metadata": {"name": POLICY},
            "spec": spec,
        });
        sandbox().apply(&manifest.to_string()).unwrap();
    }

    let canary = Job::apply(CANARY, parked(json!({"suspend": true})));
    eventually("the API server to enforce the freeze", || {
        let write = ["--subresource=status", "--type=merge", "-p", r#"{"status": {}}"#];
        let refusal = canary.kubectl("patch", &write).err()?;
        refusal.to_string().contains("the status is frozen").then_some(())
    });
}

/// Removes the policy, if it exists. The operator retries any write that is still refused.
pub fn lift() -> anyhow::Result<()> {
    let kinds = "validatingadmissionpolicybinding,validatingadmissionpolicy";
    sandbox().kubectl(&["delete", kinds, POLICY, "--ignore-not-found"]).map(drop)
}
