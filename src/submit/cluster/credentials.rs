//! How the submitter proves who it is, and for whom it acts.

use std::collections::HashSet;
use std::fmt;

use base64::prelude::*;
use parking_lot::Mutex;
use reqwest::header::HeaderValue;
use url::Url;

use crate::hadoop::auth::kerberos::{Keytab, Logins, Realms, short_name};
use crate::hadoop::conf::site::Site;
use crate::hadoop::{self, Identity, Tls};
use crate::spark::{Cause, Reason};
use crate::submit::{Cluster, ConfigError, Run, StartError};

const DEFAULT_OBSERVER: &str = "spark-yarn-operator";

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Access {
    pub tls: Tls,
    pub credentials: Credentials,
    /// Knox's addresses, up to the topology. If there are any, all calls go there.
    pub gateways: Vec<Url>,
}

/// The submitter's own credentials. No job ever gets them.
#[derive(Clone, Default, PartialEq, Eq)]
pub enum Credentials {
    #[default]
    None,
    Kerberos {
        realms: Realms,
        keytab: Keytab,
    },
    Password {
        user: String,
        password: String,
    },
    Token(String),
}

impl fmt::Debug for Access {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Access")
    }
}

/// The users that YARN is known to recognize, by whether they came with a keytab of their own.
#[derive(Default)]
pub struct Recognized(Mutex<HashSet<(String, bool)>>);

impl Credentials {
    /// `name` is the submitter's user, where the credentials do not tell it or tell it wrongly.
    pub fn identity(
        &self,
        name: Option<&str>,
        site: &Site,
        logins: &Logins,
    ) -> Result<Identity, ConfigError> {
        let header = |text: String| {
            HeaderValue::try_from(text).map_err(|_| {
                ConfigError::Access(
                    "the gateway's token has characters that HTTP does not allow".into(),
                )
            })
        };
        Ok(match self {
            Self::None if is_kerberized(site) => return Err(ConfigError::NoKerberos),
            Self::None => Identity::named(name.unwrap_or(DEFAULT_OBSERVER)),
            Self::Kerberos { realms, keytab } => {
                realms.check_known(keytab.realm()).map_err(ConfigError::Access)?;
                let name = match name {
                    Some(name) => name.to_owned(),
                    None => short_name(site, realms.default_name(), &keytab.principal())
                        .map_err(ConfigError::Access)?,
                };
                Identity::logged_in(&name, logins.login(realms, keytab.clone()))
            }
            Self::Password { user, password } => {
                let encoded = BASE64_STANDARD.encode(format!("{user}:{password}"));
                Identity::with_header(name.unwrap_or(user), header(format!("Basic {encoded}"))?)
            }
            Self::Token(token) => Identity::with_header(
                name.ok_or(ConfigError::NamelessToken)?,
                header(format!("Bearer {token}"))?,
            ),
        })
    }
}

pub fn is_kerberized(site: &Site) -> bool {
    site.get("hadoop.security.authentication")
        .is_some_and(|mode| mode.eq_ignore_ascii_case("kerberos"))
}

impl Cluster {
    pub fn own_user(&self) -> &Identity {
        &self.operator_user
    }

    /// `user` by the submitter's own credentials.
    pub fn impersonate(&self, user: &str) -> Identity {
        self.operator_user.acting_for(user)
    }

    /// Whether jobs can bring keytabs.
    pub fn takes_keytabs(&self) -> bool {
        self.operator_user.login().is_some() && is_kerberized(&self.site)
    }

    /// The user of a job's own keytab. Makes no call: a wrong key counts against the account, so the
    /// caller first decides whether the job may be that user at all.
    pub fn identify(&self, keytab: Keytab) -> Result<Identity, String> {
        let Credentials::Kerberos { realms, .. } = &self.config.access.credentials else {
            return Err("the cluster no longer has spec.kerberos".into());
        };
        realms.check_known(keytab.realm())?;
        let name = short_name(&self.site, realms.default_name(), &keytab.principal())?;
        Ok(Identity::logged_in(&name, self.logins.login(realms, keytab)))
    }

    /// Who asks YARN about a run, and kills it. With credentials, that is the submitter itself,
    /// which the run's ACLs name: so neither needs the job's keytab, which may be gone.
    pub fn identity_for_yarn(&self, run: &Run) -> Identity {
        self.keeper_for(&run.user)
    }

    pub fn keeper_for(&self, user: &str) -> Identity {
        if self.operator_user.has_proof() {
            self.operator_user.clone()
        } else {
            Identity::named(user)
        }
    }

    /// Whether HDFS lets the submitter act for `user`.
    pub async fn check_identity(&self, user: &Identity) -> hadoop::Result<()> {
        let Ok(home) = self.storage.home(user.name()) else { return Ok(()) };
        home.status(user).await.map(drop)
    }

    /// A ResourceManager may ignore whom a request is for, and would run the job as the submitter.
    pub async fn check_recognized(
        &self,
        user: &Identity,
        has_keytab: bool,
    ) -> Result<(), StartError> {
        let key = (user.name().to_owned(), has_keytab);
        if !user.has_proof() || self.recognized.0.lock().contains(&key) {
            return Ok(());
        }
        if let Some(other) = self.yarn.caller(user).await?.filter(|caller| caller != user.name()) {
            return Err(wrong_owner("would run", user.name(), &other).into());
        }
        self.recognized.0.lock().insert(key);
        Ok(())
    }
}

/// `verb` says what YARN does with the job.
pub fn wrong_owner(verb: &str, intended: &str, actual: &str) -> Cause {
    let message = format!(
        "YARN {verb} the job as {actual}, not as {intended}; either its web server ignores impersonation, \
         or its hadoop.security.auth_to_local differs from the one in the YarnCluster's core-site.xml"
    );
    Cause::new(Reason::WrongOwner, message)
}
