//! The address of Spark's history server, to which a run's status links.

use crate::hadoop::conf::site::Site;
use crate::spark::Settings;

/// An address of this length or more is left out, to keep the status small.
const MAX_URL_BYTES: usize = 1024;

/// The history server's base URL, if one is set and the run will write an event log for it.
pub fn url(settings: &Settings, site: &Site) -> Option<String> {
    if settings.flag("spark.eventLog.enabled") != Ok(true) {
        return None;
    }
    let address = settings.text("spark.yarn.historyServer.address")?;
    let resolved = resolve_hadoop_reference(address, site);
    let address = resolved.as_deref().unwrap_or(address).trim_end_matches('/');
    let url =
        if address.contains("://") { address.to_owned() } else { format!("http://{address}") };
    if url.len() < MAX_URL_BYTES { Some(url) } else { None }
}

/// Replaces the first `${hadoopconf-name}` in `address` with the Hadoop setting `name`, which is
/// how sites often write the host. Returns `None` if there is no such reference or setting.
fn resolve_hadoop_reference(address: &str, site: &Site) -> Option<String> {
    let (before, rest) = address.split_once("${hadoopconf-")?;
    let (name, after) = rest.split_once('}')?;
    let value = site.get(name)?;
    Some(format!("{before}{value}{after}"))
}
