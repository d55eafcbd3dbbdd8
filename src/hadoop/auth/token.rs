//! Delegation tokens, by which nodes and a job act as its user without a keytab.

use std::fmt;

use base64::prelude::*;

use crate::hadoop::conf::addresses;
use crate::hadoop::conf::site::Site;
use crate::hadoop::hdfs::webhdfs::HdfsFile;
use crate::hadoop::yarn::Yarn;
use crate::hadoop::{Denial, Error, Identity, Result, Service};

/// WebHDFS's own kind is of no use for `hdfs:` URIs.
const KIND: &str = "HDFS_DELEGATION_TOKEN";
const DEFAULT_RPC_PORT: u16 = 8020;

#[derive(Clone)]
pub struct Token {
    /// The name by which Hadoop's client looks for it.
    pub service: String,
    /// No renewal takes it beyond this.
    pub max_time_ms: i64,
    pub encoded: String,
}

impl fmt::Debug for Token {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Token({})", self.service)
    }
}

impl Token {
    /// For the file system that `place` is on. YARN fails a job whose `renewer` is not its own.
    pub async fn fetch(
        place: &HdfsFile,
        site: &Site,
        user: &Identity,
        renewer: &str,
    ) -> Result<Self> {
        let service = service(site, place.authority()).await?;
        let encoded = place
            .delegation_token(user, &[("kind", KIND), ("service", &service), ("renewer", renewer)])
            .await?;
        let decoded =
            BASE64_URL_SAFE_NO_PAD.decode(encoded.trim_end_matches('=')).unwrap_or_default();
        let Some(max_time_ms) = max_time(&decoded) else {
            let message = format!(
                "hdfs://{} gives no token that jobs can use, as HttpFS cannot; let the operator also reach the NameNodes that hdfs-site.xml names",
                place.authority()
            );
            return Err(Error::Denied {
                service: Service::NameNode,
                denial: Denial::TokenUnavailable,
                message,
            });
        };
        Ok(Self { service, max_time_ms, encoded })
    }
}

impl Token {
    /// For a driver that submits by itself and has no keytab.
    pub async fn for_yarn(
        yarn: &Yarn,
        site: &Site,
        user: &Identity,
        renewer: &str,
    ) -> Result<Self> {
        let mut services = Vec::new();
        for address in addresses::resource_manager_rpcs(site) {
            services.push(service_at(site, &address, Service::ResourceManager).await?);
        }
        Ok(Self {
            service: services.join(","),
            max_time_ms: i64::MAX,
            encoded: yarn.delegation_token(user, renewer).await?,
        })
    }

    /// What `HADOOP_TOKEN_FILE_LOCATION` names. Each token gets its `service` written into it.
    pub fn file<'a>(tokens: impl Iterator<Item = &'a Self>) -> Vec<u8> {
        let (mut count, mut entries) = (0, Vec::new());
        for token in tokens {
            let decoded = BASE64_URL_SAFE_NO_PAD
                .decode(token.encoded.trim_end_matches('='))
                .unwrap_or_default();
            let mut rest = &decoded[..];
            let [identifier, password, kind] =
                [(); 3].map(|()| field(&mut rest).unwrap_or_default());
            for part in
                [token.service.as_bytes(), identifier, password, kind, token.service.as_bytes()]
            {
                entries.extend(written(part.len()).into_iter().chain(part.iter().copied()));
            }
            count += 1;
        }
        // The format's version, the tokens, and no secret keys.
        [&b"HDTS\0"[..], &written(count), &entries, &written(0)].concat()
    }
}

/// As [`number`] reads it.
fn written(number: usize) -> Vec<u8> {
    let bytes: Vec<u8> = number.to_be_bytes().into_iter().skip_while(|byte| *byte == 0).collect();
    match u8::try_from(number) {
        Ok(small @ 0..=127) => vec![small],
        _ => [(-112 - bytes.len() as i8).cast_unsigned()].into_iter().chain(bytes).collect(),
    }
}

async fn service(site: &Site, authority: &str) -> Result<String> {
    let (host, port) = authority.rsplit_once(':').unwrap_or((authority, ""));
    if !site.list(&format!("dfs.ha.namenodes.{host}")).is_empty() {
        return Ok(format!("ha-hdfs:{host}"));
    }
    let address = match site.get(&format!("dfs.namenode.rpc-address.{host}")) {
        Some(of_name_service) => of_name_service,
        None => format!("{host}:{}", port.parse().unwrap_or(DEFAULT_RPC_PORT)),
    };
    service_at(site, &address, Service::NameNode).await
}

async fn service_at(site: &Site, address: &str, service: Service) -> Result<String> {
    if site
        .get("hadoop.security.token.service.use_ip")
        .is_some_and(|flag| flag.eq_ignore_ascii_case("false"))
    {
        return Ok(address.to_lowercase());
    }
    let found = tokio::net::lookup_host(address).await.into_iter().flatten();
    // Java prefers IPv4 too.
    let best = found.min_by_key(|address| address.is_ipv6()).ok_or_else(|| Error::Unavailable {
        service,
        detail: format!("{address} does not resolve, and its token must carry its IP address"),
    })?;
    Ok(format!("{}:{}", best.ip(), best.port()))
}

/// `None` unless it is a token of the right kind.
fn max_time(mut token: &[u8]) -> Option<i64> {
    let [identifier, _password, kind] =
        [field(&mut token)?, field(&mut token)?, field(&mut token)?];
    let (_version, mut rest) = identifier.split_first().filter(|_| kind == KIND.as_bytes())?;
    let [_owner, _renewer, _real_user] = [field(&mut rest)?, field(&mut rest)?, field(&mut rest)?];
    let [_issued, max_time] = [number(&mut rest)?, number(&mut rest)?];
    Some(max_time)
}

fn field<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::try_from(number(rest)?).ok()?;
    rest.split_off(..length)
}

/// Hadoop's variable-length number. None here is negative.
fn number(rest: &mut &[u8]) -> Option<i64> {
    match rest.split_off_first()?.cast_signed() {
        small @ 0.. => Some(small.into()),
        marker @ -120..=-113 => {
            let bytes = rest.split_off(..usize::from((marker + 112).unsigned_abs()))?;
            Some(bytes.iter().fold(0, |value, byte| value << 8 | i64::from(*byte)))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn token(kind: &str) -> Vec<u8> {
        let identifier =
            [&b"\0\x03etl\x04yarn\0"[..], &[0x8f, 200], &[0x8e, 1, 2], &[7, 1]].concat();
        let fields = [&identifier[..], b"password", kind.as_bytes(), b"ha-hdfs:a"];
        fields.iter().flat_map(|field| [&[field.len() as u8], *field].concat()).collect()
    }

    #[test]
    fn only_a_whole_token_of_hdfs_has_an_end() {
        assert_eq!(max_time(&token(KIND)), Some(258));
        assert_eq!(max_time(&token("WEBHDFS delegation")), None);
        assert!((0..40).all(|length| max_time(&token(KIND)[..length]).is_none()));
    }

    #[tokio::test]
    async fn the_service_is_what_hadoops_client_looks_for() {
        let by_name = Site::of(&[("hadoop.security.token.service.use_ip", "false")]);
        let services = Site::of(&[
            ("dfs.ha.namenodes.a", "x,y"),
            ("dfs.namenode.rpc-address.b", "127.0.0.1:9000"),
        ]);
        assert_eq!(service(&services, "a").await.unwrap(), "ha-hdfs:a");
        assert_eq!(service(&services, "b").await.unwrap(), "127.0.0.1:9000");
        assert_eq!(service(&services, "localhost").await.unwrap(), "127.0.0.1:8020");
        assert_eq!(service(&by_name, "NN.example:9000").await.unwrap(), "nn.example:9000");
    }

    #[test]
    fn damaged_input_does_no_harm() {
        crate::fuzz::withstands_bytes(&token(KIND), |bytes| max_time(bytes).is_some());
    }
}
