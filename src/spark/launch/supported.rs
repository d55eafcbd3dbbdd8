//! Settings that spark-submit itself acts on and this launch cannot. They are refused, because the
//! job would otherwise run without them and nobody would be told.

use crate::spark::{Cause, Provenance, Settings, Version};

const FROM_SECRET: &str = "a keytab comes from a Secret; use spec.kerberos instead";
const NOT_OVER_REST: &str =
    "YARN's REST API gives the driver only memory and cores; remove the setting";
const INTERNAL: &str = "it is worked out at submission; remove the setting";
const NO_IVY: &str =
    "packages are resolved without Ivy; use spec.deps.repositories and spec.deps.credentials";

/// A key that ends in a dot stands for all keys below it.
const REFUSED: [(&str, &str); 10] = [
    ("spark.kerberos.keytab", FROM_SECRET),
    ("spark.kerberos.principal", FROM_SECRET),
    ("spark.yarn.am.tokenConfRegex", "YARN's REST API has no field for it; remove the setting"),
    ("spark.driver.resource.", NOT_OVER_REST),
    ("spark.yarn.driver.resource.", NOT_OVER_REST),
    ("spark.jars.ivySettings", NO_IVY),
    ("spark.yarn.cache.", INTERNAL),
    ("spark.yarn.isPython", INTERNAL),
    ("spark.yarn.secondary.jars", INTERNAL),
    ("spark.yarn.user.jar", INTERNAL),
];

/// An older Spark would ignore these and give the job less than it asked for.
const SINCE: [(&str, Version); 3] = [
    ("spark.executor.resource.", Version(3, 0)),
    ("spark.driver.memoryOverheadFactor", Version(3, 3)),
    ("spark.executor.memoryOverheadFactor", Version(3, 3)),
];

pub fn check(settings: &Settings, version: Version, is_client: bool) -> Result<(), Cause> {
    for (key, setting) in settings.iter().filter(|(key, _)| settings.text(key).is_some()) {
        let matches =
            |known: &str| key == known || (known.ends_with('.') && key.starts_with(known));
        if let Some((_, problem)) = REFUSED.iter().find(|(known, _)| matches(known)) {
            return Err(setting.invalid(problem));
        }
        // A cluster's defaults serve all of its versions.
        let too_new = SINCE.iter().find(|(known, since)| matches(known) && version < *since);
        if let Some((_, Version(major, minor))) =
            too_new.filter(|_| setting.provenance != Provenance::Cluster)
        {
            return Err(setting.invalid(format!(
                "needs Spark {major}.{minor} or later; remove it, or change spec.sparkVersion"
            )));
        }
    }
    for (key, only) in [
        ("spark.master", "yarn"),
        ("spark.submit.deployMode", if is_client { "client" } else { "cluster" }),
    ] {
        settings
            .read(key, &format!("{only}, or left out"), |value| (value == only).then_some(()))?;
    }
    Ok(())
}
