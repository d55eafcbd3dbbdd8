//! The tokens that a run starts with. Even a job with a keytab needs them: nodes fetch its files
//! before it can log in, and write its logs after it has ended.

use std::collections::BTreeMap;

use crate::hadoop::conf::addresses;
use crate::hadoop::hdfs::webhdfs::HdfsFile;
use crate::hadoop::{Identity, Token};
use crate::spark::files::Place;
use crate::spark::launch::Plan;
use crate::spark::{Cause, Job};
use crate::submit::cluster::credentials::is_kerberized;
use crate::submit::{Cluster, StartError};

/// Spark's key for further file systems, and its two older names.
const FURTHER: [&str; 3] = [
    "spark.kerberos.access.hadoopFileSystems",
    "spark.yarn.access.hadoopFileSystems",
    "spark.yarn.access.namenodes",
];
pub const RENEWER: &str = "yarn.resourcemanager.principal";

impl Cluster {
    /// None on a cluster without Kerberos.
    pub async fn tokens(
        &self,
        job: &Job,
        plan: &Plan,
        staging_root: &HdfsFile,
        user: &Identity,
    ) -> Result<Vec<Token>, StartError> {
        if !is_kerberized(&self.site) {
            return Ok(Vec::new());
        }
        let mut places = self.further_file_systems(job)?;
        places.extend(self.storage.defaults());
        places.push(staging_root.clone());
        let files = plan.files.iter().filter_map(|file| match &file.place {
            Place::Hdfs(resource) => Some(resource.uri.as_str()),
            _ => None,
        });
        let written =
            [self.log_layout.root()].into_iter().chain(job.settings.text("spark.eventLog.dir"));
        places.extend(
            files.chain(written).filter_map(|name| self.storage.locate_directory(name).ok()),
        );

        let systems: BTreeMap<&str, &HdfsFile> =
            places.iter().map(|place| (place.authority(), place)).collect();
        let (renewer, mut tokens) = (self.renewer(), Vec::new());
        for place in systems.into_values() {
            let token = self.storage.token(place, &self.site, user, &renewer).await;
            tokens.push(token.map_err(|error| {
                StartError::from(error)
                    .refused_by_hdfs(&format!("no token for hdfs://{}", place.authority()))
            })?);
        }
        Ok(tokens)
    }

    fn further_file_systems(&self, job: &Job) -> Result<Vec<HdfsFile>, Cause> {
        let mut places = Vec::new();
        for (key, setting) in
            FURTHER.into_iter().filter_map(|key| Some((key, job.settings.get(key)?)))
        {
            for uri in job.settings.list(key) {
                match self.storage.locate(uri) {
                    Ok(place) => places.push(place),
                    // Its driver gets that token itself.
                    Err(_) if job.keytab.is_some() => {}
                    Err(problem) => {
                        return Err(setting.invalid(format!(
                            "the operator cannot get a token for {uri} ({problem}); have it added to the cluster's hdfs-site.xml, \
                             or give the job a keytab with spec.kerberos"
                        )));
                    }
                }
            }
        }
        Ok(places)
    }

    /// The whole principal: each NameNode shortens it by its own rules.
    pub fn renewer(&self) -> String {
        let known = addresses::resource_managers(&self.site);
        let host =
            known.iter().chain(&self.config.resource_managers).find_map(|url| url.host_str());
        self.site.get(RENEWER).unwrap_or_default().replace("_HOST", host.unwrap_or_default())
    }
}
