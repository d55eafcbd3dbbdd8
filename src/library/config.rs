use std::path::PathBuf;

use crate::submit::LocalAccess;

/// How to reach a cluster, and as whom.
#[derive(Clone, Debug)]
pub struct Config(pub(super) LocalAccess);

impl Config {
    /// `hadoop_conf_dir` is the folder with `core-site.xml` and its kin.
    pub fn new(hadoop_conf_dir: impl Into<PathBuf>) -> Self {
        Self(LocalAccess { hadoop_conf_dir: hadoop_conf_dir.into(), ..LocalAccess::default() })
    }

    /// The Hadoop user, which a cluster without Kerberos needs. With a keytab, whom to impersonate.
    pub fn user(mut self, name: impl Into<String>) -> Self {
        self.0.user = Some(name.into());
        self
    }

    /// Logs in with a keytab, at the KDCs that `krb5_conf` names. Jobs get tokens, not the keytab.
    pub fn keytab(mut self, keytab: impl Into<PathBuf>, krb5_conf: impl Into<PathBuf>) -> Self {
        (self.0.keytab, self.0.krb5_conf) = (Some(keytab.into()), krb5_conf.into());
        self
    }

    /// The principal, if the keytab has several.
    pub fn principal(mut self, principal: impl Into<String>) -> Self {
        self.0.principal = Some(principal.into());
        self
    }

    /// A private CA's certificate, in PEM.
    pub fn ca_certificate(mut self, path: impl Into<PathBuf>) -> Self {
        self.0.ca_cert = Some(path.into());
        self
    }

    /// A client certificate and its key, in PEM.
    pub fn client_certificate(
        mut self,
        certificate: impl Into<PathBuf>,
        key: impl Into<PathBuf>,
    ) -> Self {
        (self.0.client_cert, self.0.client_key) = (Some(certificate.into()), Some(key.into()));
        self
    }
}
