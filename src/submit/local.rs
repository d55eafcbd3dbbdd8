//! Reaching a cluster with the files of this machine.

use std::fs;
use std::path::{Path, PathBuf};

use crate::hadoop::auth::kerberos::{Keytab, Logins, Realms};
use crate::hadoop::conf::site::SiteFiles;
use crate::hadoop::{Identity, Tls};
use crate::submit::{Access, Cluster, ClusterConfig, ConfigError, Credentials, Sources};

#[derive(Clone, Debug, Default)]
pub struct LocalAccess {
    pub hadoop_conf_dir: PathBuf,
    /// By default the keytab's.
    pub user: Option<String>,
    pub keytab: Option<PathBuf>,
    pub principal: Option<String>,
    pub krb5_conf: PathBuf,
    pub ca_cert: Option<PathBuf>,
    pub client_cert: Option<PathBuf>,
    pub client_key: Option<PathBuf>,
}

impl LocalAccess {
    /// Makes no call.
    pub fn connect(&self) -> Result<(Cluster, Identity), String> {
        if self.user.is_none() && self.keytab.is_none() {
            return Err("name the Hadoop user, or give a keytab".into());
        }
        let config = ClusterConfig {
            site_files: site_files(&self.hadoop_conf_dir)?,
            resource_managers: Vec::new(),
            name_nodes: Vec::new(),
            operator_user: self.user.clone().filter(|_| self.keytab.is_none()),
            access: self.access()?,
            sources: Sources::default(),
        };
        let cluster = Cluster::new(&Logins::default(), config).map_err(|error| match error {
            ConfigError::NoKerberos => "the cluster is kerberized; give a keytab".to_owned(),
            ConfigError::Tls(problem) => problem,
            other => other.to_string(),
        })?;
        let user = self
            .user
            .as_ref()
            .map_or_else(|| cluster.own_user().clone(), |name| cluster.impersonate(name));
        Ok((cluster, user))
    }

    fn access(&self) -> Result<Access, String> {
        let content = |path: &Option<PathBuf>| path.as_deref().map_or(Ok(Vec::new()), read);
        let tls = Tls {
            authorities: content(&self.ca_cert)?,
            client: [content(&self.client_cert)?, content(&self.client_key)?].concat(),
        };
        let Some(path) = &self.keytab else { return Ok(Access { tls, ..Access::default() }) };
        let keytab = Keytab::read(&read(path)?, self.principal.as_deref())
            .map_err(|problem| format!("{}: {problem}", path.display()))?;
        let realms = Realms::parse(&String::from_utf8_lossy(&read(&self.krb5_conf)?))
            .map_err(|problem| format!("{}: {problem}", self.krb5_conf.display()))?;
        Ok(Access {
            tls,
            credentials: Credentials::Kerberos { realms, keytab },
            gateways: Vec::new(),
        })
    }
}

fn read(path: &Path) -> Result<Vec<u8>, String> {
    fs::read(path).map_err(|error| format!("cannot read {}: {error}", path.display()))
}

pub fn site_files(folder: &Path) -> Result<SiteFiles, String> {
    let read = || -> std::io::Result<SiteFiles> {
        let mut files = SiteFiles::new();
        for entry in fs::read_dir(folder)? {
            let name = entry?.file_name().to_string_lossy().into_owned();
            // Some of a real folder's files, such as `ssl-server.xml`, are closed to its users.
            if let Some(content) =
                name.ends_with(".xml").then(|| fs::read(folder.join(&name)).ok()).flatten()
            {
                files.insert(name, content);
            }
        }
        Ok(files)
    };
    read().map_err(|error| format!("cannot read {}: {error}", folder.display()))
}
