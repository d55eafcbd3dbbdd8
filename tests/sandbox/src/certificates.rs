//! The secure profile's private CA, with a certificate for the servers and one for clients.

use std::process::Command;

use anyhow::Result;
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

use crate::{Sandbox, config, shell, tools};

/// As in `conf/secure/ssl-server.xml`.
const PASSWORD: &str = "sandbox";

pub fn create(sandbox: &Sandbox) -> Result<()> {
    let keys = sandbox.path("keys");
    let mut authority = CertificateParams::default();
    authority.distinguished_name.push(DnType::CommonName, "Sandbox CA");
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate()?)?;
    config::write_private(&keys.join("ca.crt"), &authority.pem())?;

    for name in ["server", "tls"] {
        let key = KeyPair::generate()?;
        let mut subject = CertificateParams::new(["localhost".to_owned(), "127.0.0.1".to_owned()])?;
        subject.distinguished_name.push(DnType::CommonName, "localhost");
        config::write_private(
            &keys.join(format!("{name}.crt")),
            &subject.signed_by(&key, &authority)?.pem(),
        )?;
        config::write_private(&keys.join(format!("{name}.key")), &key.serialize_pem())?;
    }

    let mut pack = Command::new("openssl");
    pack.args([
        "pkcs12",
        "-export",
        "-in",
        "server.crt",
        "-inkey",
        "server.key",
        "-out",
        "server.p12",
    ]);
    tools::require(
        "OpenSSL",
        pack.args(["-passout", &format!("pass:{PASSWORD}")]).current_dir(&keys),
    )?;
    let mut trust = Command::new(sandbox.tools.java_home.join("bin/keytool"));
    trust.args(["-importcert", "-noprompt", "-file", "ca.crt", "-keystore", "trust.p12"]);
    shell::run(trust.args(["-storepass", PASSWORD]).current_dir(&keys)).map(drop)
}
