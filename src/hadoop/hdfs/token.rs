//! Fetching a delegation token for HDFS.

use super::storage::Storage;
use super::webhdfs::HdfsFile;
use crate::hadoop::auth::token::{Token, TokenKind, service};
use crate::hadoop::conf::site::Site;
use crate::hadoop::{Denial, Error, Identity, Result, Service};

const KIND: TokenKind = TokenKind::Hdfs;
const DEFAULT_RPC_PORT: u16 = 8020;

/// Fetches `user`'s token for the file system that `file` is on.
///
/// `renewer` must be the ResourceManager's principal, or YARN fails the application.
pub async fn fetch(
    storage: &Storage,
    file: &HdfsFile,
    site: &Site,
    user: &Identity,
    renewer: &str,
) -> Result<Token> {
    let error = match fetch_from(file, site, user, renewer).await {
        Ok(token) => return Ok(token),
        Err(error) => error,
    };
    // The configured address may be HttpFS, which has no such token to give. The NameNodes that
    // the site's files name have one.
    if error.denial() == Some(Denial::TokenUnavailable)
        && let Some(direct) = storage.at_site_addresses(file)
        && let Ok(token) = fetch_from(&direct, site, user, renewer).await
    {
        return Ok(token);
    }
    Err(error)
}

/// Asks only the servers through which `file` is reached.
async fn fetch_from(file: &HdfsFile, site: &Site, user: &Identity, renewer: &str) -> Result<Token> {
    let service = token_service(site, file.authority()).await?;
    let options = [("kind", KIND.name()), ("service", &service), ("renewer", renewer)];
    let encoded = file.delegation_token(user, &options).await?;
    Token::parse(KIND, service, encoded).ok_or_else(|| Error::Denied {
        service: Service::NameNode,
        denial: Denial::TokenUnavailable,
        message: format!(
            "hdfs://{} gives no token that jobs can use, as HttpFS cannot; \
             let the operator also reach the NameNodes that hdfs-site.xml names",
            file.authority()
        ),
    })
}

/// The name by which Hadoop's client looks for the token of `hdfs://<authority>`.
async fn token_service(site: &Site, authority: &str) -> Result<String> {
    let (host, port) = authority.rsplit_once(':').unwrap_or((authority, ""));
    let is_highly_available = !site.list(&format!("dfs.ha.namenodes.{host}")).is_empty();
    if is_highly_available {
        return Ok(format!("ha-hdfs:{host}"));
    }
    let address = match site.get(&format!("dfs.namenode.rpc-address.{host}")) {
        Some(of_name_service) => of_name_service,
        None => format!("{host}:{}", port.parse().unwrap_or(DEFAULT_RPC_PORT)),
    };
    service::of_address(site, &address, Service::NameNode).await
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn the_service_is_what_hadoops_client_looks_for() {
        let by_name = Site::of(&[("hadoop.security.token.service.use_ip", "false")]);
        let by_ip = Site::of(&[
            ("dfs.ha.namenodes.a", "x,y"),
            ("dfs.namenode.rpc-address.b", "127.0.0.1:9000"),
        ]);
        assert_eq!(token_service(&by_ip, "a").await.unwrap(), "ha-hdfs:a");
        assert_eq!(token_service(&by_ip, "b").await.unwrap(), "127.0.0.1:9000");
        assert_eq!(token_service(&by_ip, "localhost").await.unwrap(), "127.0.0.1:8020");
        assert_eq!(token_service(&by_name, "NN.example:9000").await.unwrap(), "nn.example:9000");
    }
}
