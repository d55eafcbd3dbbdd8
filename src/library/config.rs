//! The builder for the settings with which a client connects.

use std::path::PathBuf;

use crate::submit::LocalAccess;

/// How to reach a cluster, and as whom.
#[derive(Clone, Debug)]
pub struct Config(pub(super) LocalAccess);

impl Config {
    /// Starts from Hadoop's configuration folder, which holds `core-site.xml` and the other site
    /// files.
    pub fn new(hadoop_conf_dir: impl Into<PathBuf>) -> Self {
        Self(LocalAccess { hadoop_conf_dir: hadoop_conf_dir.into(), ..LocalAccess::default() })
    }

    /// Sets the Hadoop user, which is required on a cluster without Kerberos. With a keytab, this
    /// is the user to impersonate.
    pub fn user(mut self, name: impl Into<String>) -> Self {
        self.0.user = Some(name.into());
        self
    }

    /// Logs in with a keytab, at the KDCs that `krb5_conf` names. Jobs get delegation tokens, and
    /// never the keytab.
    pub fn keytab(mut self, keytab: impl Into<PathBuf>, krb5_conf: impl Into<PathBuf>) -> Self {
        self.0.keytab = Some(keytab.into());
        self.0.krb5_conf = krb5_conf.into();
        self
    }

    /// Chooses the principal, if the keytab has several.
    pub fn principal(mut self, principal: impl Into<String>) -> Self {
        self.0.principal = Some(principal.into());
        self
    }

    /// Trusts a private CA, whose certificate is in this PEM file.
    pub fn ca_certificate(mut self, path: impl Into<PathBuf>) -> Self {
        self.0.ca_cert = Some(path.into());
        self
    }

    /// Presents a client certificate. The certificate and its key are PEM files.
    pub fn client_certificate(
        mut self,
        certificate: impl Into<PathBuf>,
        key: impl Into<PathBuf>,
    ) -> Self {
        self.0.client_cert = Some(certificate.into());
        self.0.client_key = Some(key.into());
        self
    }
}
