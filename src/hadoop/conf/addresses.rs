//! Finds the addresses of Hadoop's servers in the site's configuration.

use url::Url;

use super::site::Site;

/// The web address of every ResourceManager. The list is empty if the site names none.
pub fn resource_managers(site: &Site) -> Vec<Url> {
    let (scheme, key, default_port) = if https_only(site, "yarn.http.policy") {
        ("https", "yarn.resourcemanager.webapp.https.address", 8090)
    } else {
        ("http", "yarn.resourcemanager.webapp.address", 8088)
    };

    let address = |suffix: String| {
        let host = site.get(&format!("yarn.resourcemanager.hostname{suffix}"));
        web_address(scheme, site.get(&format!("{key}{suffix}")), host.as_deref(), default_port)
    };
    resource_manager_suffixes(site).into_iter().filter_map(address).collect()
}

/// The web address of every NameNode of `hdfs://<authority>`. The list is empty if the site names
/// none.
pub fn name_nodes(site: &Site, authority: &str) -> Vec<Url> {
    let (scheme, key, default_port) = if https_only(site, "dfs.http.policy") {
        ("https", "dfs.namenode.https-address", 9871)
    } else {
        ("http", "dfs.namenode.http-address", 9870)
    };
    let service = host_of(authority);
    if !site.list("dfs.nameservices").iter().any(|name| name == service) {
        return Vec::from_iter(web_address(scheme, site.get(key), Some(service), default_port));
    }

    let address = |suffix: String| {
        let rpc = site.get(&format!("dfs.namenode.rpc-address{suffix}"));
        let configured = site.get(&format!("{key}{suffix}"));
        web_address(scheme, configured, rpc.as_deref().map(host_of), default_port)
    };
    let ids = site.list(&format!("dfs.ha.namenodes.{service}"));
    suffixes(&format!(".{service}"), ids).into_iter().filter_map(address).collect()
}

/// The scheme of the NodeManagers' web ports.
pub fn node_manager_scheme(site: &Site) -> &'static str {
    if https_only(site, "yarn.http.policy") { "https" } else { "http" }
}

/// The host and port at which Hadoop's own client finds each ResourceManager.
pub fn resource_manager_rpcs(site: &Site) -> Vec<String> {
    let mut addresses = Vec::new();
    for suffix in resource_manager_suffixes(site) {
        if let Some(address) = site.get(&format!("yarn.resourcemanager.address{suffix}")) {
            addresses.push(address);
        } else if let Some(host) = site.get(&format!("yarn.resourcemanager.hostname{suffix}")) {
            addresses.push(format!("{host}:8032"));
        }
    }
    addresses
}

/// The suffix of each ResourceManager's properties: `.<id>`, or nothing without high availability.
fn resource_manager_suffixes(site: &Site) -> Vec<String> {
    let ids = if site.is_true("yarn.resourcemanager.ha.enabled") {
        site.list("yarn.resourcemanager.ha.rm-ids")
    } else {
        Vec::new()
    };
    suffixes("", ids)
}

fn https_only(site: &Site, policy: &str) -> bool {
    site.get(policy).is_some_and(|value| value.eq_ignore_ascii_case("HTTPS_ONLY"))
}

/// The suffix that a property's name has for each member of a highly available service:
/// `<base>.<id>`. A service without `ids` has one member, whose suffix is `base`.
fn suffixes(base: &str, ids: Vec<String>) -> Vec<String> {
    if ids.is_empty() {
        return vec![base.to_owned()];
    }
    ids.iter().map(|id| format!("{base}.{id}")).collect()
}

/// Makes a URL of the `configured` host and port. `host` stands in if nothing is configured, or if
/// the configured host is the wildcard `0.0.0.0`, which only says where the server listens.
fn web_address(
    scheme: &str,
    configured: Option<String>,
    host: Option<&str>,
    default_port: u16,
) -> Option<Url> {
    let configured = configured.unwrap_or_else(|| format!("0.0.0.0:{default_port}"));
    let authority = match configured.strip_prefix("0.0.0.0:") {
        Some(port) => format!("{}:{port}", host.filter(|host| *host != "0.0.0.0")?),
        None => configured,
    };
    format!("{scheme}://{authority}").parse().ok()
}

fn host_of(authority: &str) -> &str {
    authority.rsplit_once(':').map_or(authority, |(host, _)| host)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(urls: Vec<Url>) -> Vec<String> {
        urls.into_iter().map(String::from).collect()
    }

    #[test]
    fn each_resource_manager_has_its_own_address_or_its_host_with_the_default_port() {
        let site = Site::of(&[
            ("yarn.http.policy", "HTTPS_ONLY"),
            ("yarn.resourcemanager.ha.enabled", "true"),
            ("yarn.resourcemanager.ha.rm-ids", "a, b"),
            ("yarn.resourcemanager.hostname.a", "one"),
            ("yarn.resourcemanager.webapp.https.address.b", "two:9"),
        ]);
        assert_eq!(texts(resource_managers(&site)), ["https://one:8090/", "https://two:9/"]);
        assert!(resource_managers(&Site::default()).is_empty());
    }

    #[test]
    fn a_name_service_gives_all_of_its_name_nodes() {
        let site = Site::of(&[
            ("dfs.nameservices", "other,main"),
            ("dfs.ha.namenodes.main", "a,b"),
            ("dfs.namenode.http-address.main.a", "one:1"),
            ("dfs.namenode.http-address.main.b", "0.0.0.0:2"),
            ("dfs.namenode.rpc-address.main.b", "two:8020"),
        ]);

        assert_eq!(texts(name_nodes(&site, "main")), ["http://one:1/", "http://two:2/"]);
    }

    #[test]
    fn a_single_name_node_is_found_from_the_default_file_system() {
        assert_eq!(texts(name_nodes(&Site::default(), "nn:8020")), ["http://nn:9870/"]);
    }
}
