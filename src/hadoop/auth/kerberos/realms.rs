//! A cluster's Kerberos realms, with their KDCs and domains: what a `krb5.conf` would say.

use rskrb5::config::{self, Config};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Realm {
    pub name: String,
    /// The KDCs, each as `host` or `host:port`. If there are none, they are looked up in DNS.
    pub kdcs: Vec<String>,
    /// The DNS domains whose hosts belong to the realm.
    pub domains: Vec<String>,
}

/// A cluster's realms. The first is the default realm, which Hadoop's own principals are in.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Realms(pub Vec<Realm>);

impl Realms {
    /// Reads a `krb5.conf`, without its includes.
    pub fn parse(text: &str) -> Result<Self, String> {
        let file = Config::parse(text).map_err(|error| error.to_string())?;
        let default = &file.libdefaults.default_realm;
        if default.is_empty() {
            return Err("it sets no default_realm".into());
        }
        let others = file.realms.iter().map(|realm| &realm.realm).filter(|name| *name != default);
        let realm = |name: &String| {
            let own = file.domain_realm.iter().filter(|(_, realm)| *realm == name);
            Realm {
                name: name.clone(),
                kdcs: file.realm(name).map(|realm| realm.kdc.clone()).unwrap_or_default(),
                domains: own.map(|(domain, _)| domain.clone()).collect(),
            }
        };
        Ok(Self([default].into_iter().chain(others).map(realm).collect()))
    }

    /// Writes the realms as a `krb5.conf` for a driver's JVM.
    pub fn to_file(&self) -> String {
        let mut realms = String::new();
        let mut domains = String::new();
        for Realm { name, kdcs, domains: own } in &self.0 {
            let lines: String = kdcs.iter().map(|kdc| format!("    kdc = {kdc}\n")).collect();
            realms += &format!("  {name} = {{\n{lines}  }}\n");
            for domain in own.iter().map(|domain| domain.trim_start_matches('.')) {
                domains += &format!("  {domain} = {name}\n  .{domain} = {name}\n");
            }
        }
        let defaults =
            format!("  default_realm = {}\n  udp_preference_limit = 1\n", self.default_name());
        format!("[libdefaults]\n{defaults}[realms]\n{realms}[domain_realm]\n{domains}")
    }

    pub fn default_name(&self) -> &str {
        self.0.first().map_or("", |realm| &realm.name)
    }

    /// Fails unless `name` is one of the realms. The error lists the known ones.
    pub fn check_known(&self, name: &str) -> Result<(), String> {
        let known: Vec<&str> = self.0.iter().map(|realm| realm.name.as_str()).collect();
        if known.contains(&name) {
            return Ok(());
        }
        Err(format!(
            "the cluster has no realm {name}, only {}; \
             its owners can add it to spec.kerberos.realms",
            known.join(", ")
        ))
    }

    /// The realm of `host`: the one with the longest domain that contains it, or else the default.
    pub(super) fn of_host(&self, host: &str) -> &str {
        let domains = self.0.iter().flat_map(|realm| {
            realm
                .domains
                .iter()
                .map(move |domain| (domain.trim_start_matches('.').to_lowercase(), realm))
        });
        domains
            .filter(|(domain, _)| host == domain || host.ends_with(&format!(".{domain}")))
            .max_by_key(|(domain, _)| domain.len())
            .map_or(self.default_name(), |(_, realm)| &realm.name)
    }

    /// The realms as the Kerberos library's configuration.
    pub(super) fn to_config(&self) -> Config {
        let mut config = Config::new();
        config.libdefaults.dns_lookup_kdc = self.0.iter().any(|realm| realm.kdcs.is_empty());
        config.realms.extend(self.0.iter().map(|realm| config::Realm {
            realm: realm.name.clone(),
            kdc: realm.kdcs.clone(),
            admin_server: Vec::new(),
            default_domain: String::new(),
            kpasswd_server: Vec::new(),
            master_kdc: Vec::new(),
        }));
        config
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FILE: &str = "[libdefaults]\n default_realm = HADOOP\n[realms]\n CORP = {\n kdc = dc1:88\n }\n\
        [domain_realm]\n .corp.example = CORP\n .data.corp.example = HADOOP\n";

    #[test]
    fn a_host_belongs_to_its_longest_domain() {
        let realms = Realms::parse(FILE).unwrap();
        let hosts = ["gw.corp.example", "nn.data.corp.example", "notcorp.example"];
        assert_eq!(hosts.map(|host| realms.of_host(host)), ["CORP", "HADOOP", "HADOOP"]);
    }

    #[test]
    fn a_realm_without_kdcs_is_known_and_an_unlisted_one_is_not() {
        let realms = Realms::parse(FILE).unwrap();
        assert!(
            realms.check_known("HADOOP").is_ok() && realms.to_config().libdefaults.dns_lookup_kdc
        );
        assert!(realms.check_known("OTHER").unwrap_err().contains("only HADOOP, CORP"));
    }

    #[test]
    fn damaged_input_does_no_harm() {
        let file = "[libdefaults]\ndefault_realm = A\n[realms]\nA = {\n kdc = a:88\n}\n[domain_realm]\n.a = A\n";
        crate::fuzz::withstands(file, |text| Realms::parse(text).is_ok());
    }
}
