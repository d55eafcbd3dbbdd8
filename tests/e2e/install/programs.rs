//! The programs, away from the checkout.

use std::path::Path;
use std::process::Command;

use sandbox::{Daemon, checkout, shell};
use serde_json::json;

use super::run_spark_pi;
use crate::support::*;

#[test]
fn the_operator_works_in_the_root_of_the_image() {
    let _sandbox = exclusive();
    sandbox().kill(Daemon::Operator).unwrap();
    let root = tempfile::tempdir().unwrap();
    let mut assemble = Command::new(checkout().join("packaging/assemble-root"));
    shell::run(assemble.arg(env!("CARGO_BIN_EXE_spark-yarn-operator")).arg(root.path())).unwrap();
    // What Kubernetes mounts into a Pod.
    let own = format!("--kubeconfig={}", sandbox().path("operator-kubeconfig").display());
    let config = sandbox().kubectl(&[&own, "config", "view", "--flatten", "--raw"]).unwrap();
    std::fs::write(root.path().join("kubeconfig"), config).unwrap();
    std::fs::copy("/etc/hosts", root.path().join("etc/hosts")).unwrap();

    let mut confined = Command::new("unshare");
    confined.env_clear().env("KUBECONFIG", "/kubeconfig");
    confined.args(["--map-user=65532", "--keep-caps", "--root"]).arg(root.path());
    let _operator = sandbox()
        .spawn_operator("own-operator", confined.args(["/spark-yarn-operator", "run"]))
        .unwrap();
    Job::apply("from-an-empty-root", parked(json!({}))).in_state("SUBMITTED");
}

fn cargo(folder: &Path) -> Command {
    let mut cargo = Command::new(env!("CARGO"));
    cargo
        .current_dir(folder)
        .env("CARGO_TARGET_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("install"));
    cargo
}

#[test]
fn cargo_installs_from_git_and_from_the_package() {
    let _sandbox = exclusive();
    sandbox().kill(Daemon::Operator).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    shell::run(
        cargo(checkout())
            .args(["package", "--no-verify", "--allow-dirty", "--target-dir"])
            .arg(folder),
    )
    .unwrap();
    let package = format!("spark-yarn-operator-{}", env!("CARGO_PKG_VERSION"));
    shell::run(
        Command::new("tar").current_dir(folder).args(["-xf", &format!("package/{package}.crate")]),
    )
    .unwrap();

    let repository = format!("file://{}", checkout().display());
    for (name, source) in [
        ("git", &["--git", &repository, "spark-yarn-operator"][..]),
        ("package", &["--path", &package]),
    ] {
        shell::run(
            cargo(folder).args(["install", "--locked", "--debug", "--root", name]).args(source),
        )
        .unwrap();
        let program = || {
            let mut program = Command::new(folder.join(name).join("bin/spark-yarn-operator"));
            program
                .current_dir(folder)
                .env_clear()
                .env("KUBECONFIG", sandbox().path("operator-kubeconfig"));
            program
        };
        let definitions = shell::run(program().arg("crds")).unwrap();
        shell::run_with_input(
            sandbox().client("kubectl").args(["diff", "--server-side", "-f", "-"]),
            &definitions,
        )
        .unwrap();
        let _operator = sandbox().spawn_operator("own-operator", program().arg("run")).unwrap();
        run_spark_pi(&format!("pi-from-{name}"));
    }
}
