//! The CustomResourceDefinitions, as YAML.

use k8s_openapi::apiextensions_apiserver::pkg::apis::apiextensions::v1::{
    CustomResourceDefinition, JSON,
};
use kube::{CustomResourceExt, ResourceExt};

use super::application::SparkApplication;
use super::cluster::YarnCluster;
use super::log_request::SparkLogRequest;
use super::quota::SparkQuota;
use super::schedule::ScheduledSparkApplication;

const HEADER: &str = "# Generated from src/api by `make generate`. Do not edit.\n";

fn definitions() -> [CustomResourceDefinition; 5] {
    [
        SparkApplication::crd(),
        ScheduledSparkApplication::crd(),
        SparkLogRequest::crd(),
        SparkQuota::crd(),
        YarnCluster::crd(),
    ]
    .map(with_unobserved_status)
}

/// Gives the status a default with `observedGeneration: -1`, so that a new resource counts as in
/// progress. Flux's health checks (kstatus) take a resource without a status to be healthy, and
/// would not wait for it.
fn with_unobserved_status(mut definition: CustomResourceDefinition) -> CustomResourceDefinition {
    let roots = definition
        .spec
        .versions
        .iter_mut()
        .filter_map(|version| version.schema.as_mut()?.open_api_v3_schema.as_mut());
    for status in roots.filter_map(|root| root.properties.as_mut()?.get_mut("status")) {
        status.default = Some(JSON(serde_json::json!({"observedGeneration": -1})));
    }
    definition
}

/// Each definition's file name and content.
pub fn files() -> std::io::Result<Vec<(String, String)>> {
    let file = |definition: CustomResourceDefinition| {
        let yaml = super::yaml::to_string(&definition)?;
        Ok((format!("{}.yaml", definition.name_any()), format!("---\n{HEADER}{yaml}")))
    };
    definitions().into_iter().map(file).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;

    #[test]
    fn the_files_in_the_repository_are_current() {
        let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("crds");
        let files = files().unwrap();
        let listed = std::fs::read_to_string(folder.join("Kustomization")).unwrap();
        assert!(files.iter().all(|(name, _)| listed.contains(name)));
        assert_eq!(std::fs::read_dir(&folder).unwrap().count(), files.len() + 1);
        for (name, content) in files {
            let stored = std::fs::read_to_string(folder.join(&name)).unwrap();
            assert!(stored == content, "crds/{name} is stale; run `make generate`");
        }
    }

    #[test]
    fn every_field_has_a_description() {
        fn check(schema: &Value, path: &str) {
            for (name, field) in schema["properties"].as_object().into_iter().flatten() {
                let path = format!("{path}.{name}");
                assert!(field["description"].is_string(), "{path} has no description");
                check(field, &path);
                check(&field["items"], &path);
                check(&field["additionalProperties"], &path);
            }
        }
        for definition in definitions() {
            let definition = serde_json::to_value(definition).unwrap();
            let root = &definition["spec"]["versions"][0]["schema"]["openAPIV3Schema"];
            assert!(root["properties"]["spec"]["properties"].is_object());
            check(root, "");
        }
    }
}
