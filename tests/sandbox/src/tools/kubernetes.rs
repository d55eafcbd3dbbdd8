//! Kubernetes' programs, from the first of these: the folder in `KUBEBUILDER_ASSETS`, conda-forge,
//! or a build of the Go modules that `tools/kubernetes` pins.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::cache::{self, Cache, Entry};
use super::{conda, variable};
use crate::{shell, sources};

/// This is the oldest Kubernetes that docs/install.md allows, and `tools/kubernetes` pins the newest.
const CONDA_PACKAGES: [&str; 4] = [
    "kubernetes-server=1.33.4",
    "kubernetes-client=1.33.4",
    "etcd=3.4.16",
    "kubernetes-helm=4.2.0",
];

/// Returns a folder with `etcd`, `kube-apiserver` and `kubectl`.
pub fn fetch(cache: &Cache) -> Result<PathBuf> {
    if let Some(folder) = prebuilt(cache)? {
        return Ok(folder);
    }
    let module = sources().join("tools/kubernetes");
    let entry = Entry {
        name: cache::name_for("kubernetes", &module.join("go.mod"))?,
        progress: "Building etcd, kube-apiserver and kubectl (once; about 8 min on 2 cores)",
    };
    cache.get(entry, |folder| {
        build(
            &module,
            folder,
            &[
                "go.etcd.io/etcd/server/v3",
                "k8s.io/kubernetes/cmd/kube-apiserver",
                "k8s.io/kubernetes/cmd/kubectl",
            ],
        )?;
        // Go names a program after the last part of its module's path.
        Ok(fs::rename(folder.join("server"), folder.join("etcd"))?)
    })
}

/// The program of `tools/kubernetes/health`.
pub fn health_judge() -> Result<PathBuf> {
    let module = sources().join("tools/kubernetes");
    let pins =
        [fs::read(module.join("go.mod"))?, fs::read(module.join("health/main.go"))?].concat();
    let entry = Entry {
        name: format!("health-{:.12}", cache::sha256(&pins)),
        progress: "Building kstatus (once; under a minute on 2 cores)",
    };
    let folder = Cache::open()?.get(entry, |folder| build(&module, folder, &["./health"]))?;
    Ok(folder.join("health"))
}

pub fn helm() -> Result<PathBuf> {
    let progress = "Building Helm (once; about 1 min on 2 cores)";
    prebuilt_or_built("helm", "helm.sh/helm/v4/cmd/helm", progress)
}

pub fn controller_manager() -> Result<PathBuf> {
    let progress = "Building kube-controller-manager (once; about 3 min on 2 cores)";
    let package = "k8s.io/kubernetes/cmd/kube-controller-manager";
    prebuilt_or_built("kube-controller-manager", package, progress)
}

/// For a program that the demo does without, so `KUBEBUILDER_ASSETS` need not have it.
fn prebuilt_or_built(program: &str, package: &str, progress: &str) -> Result<PathBuf> {
    let cache = Cache::open()?;
    if let Some(folder) = prebuilt(&cache)?
        && folder.join(program).is_file()
    {
        return Ok(folder.join(program));
    }
    let module = sources().join("tools/kubernetes");
    let entry = Entry { name: cache::name_for(program, &module.join("go.mod"))?, progress };
    let folder = cache.get(entry, |folder| build(&module, folder, &[package]))?;
    Ok(folder.join(program))
}

/// The folder with programs that need no build, if there is a source of them.
fn prebuilt(cache: &Cache) -> Result<Option<PathBuf>> {
    if let Some(assets) = variable("KUBEBUILDER_ASSETS") {
        return checked_assets(Path::new(&assets)).map(Some);
    }
    if variable("SANDBOX_BUILD_KUBERNETES").is_some() || conda::client().is_none() {
        return Ok(None);
    }
    match install_from_conda(cache) {
        Ok(folder) => Ok(Some(folder)),
        // conda-forge does not have these versions for every architecture.
        Err(error) => {
            eprintln!(
                "Kubernetes could not be installed from conda-forge, so Go builds it: {error:#}"
            );
            Ok(None)
        }
    }
}

fn install_from_conda(cache: &Cache) -> Result<PathBuf> {
    let pins = cache::sha256(CONDA_PACKAGES.join(" ").as_bytes());
    let entry = Entry {
        name: format!("conda-kubernetes-{pins:.12}"),
        progress: "Downloading Kubernetes from conda-forge (once; under a minute)",
    };
    let folder =
        cache.get(entry, |folder| conda::install(&CONDA_PACKAGES, &folder.join("conda")))?;
    Ok(folder.join("conda/bin"))
}

fn checked_assets(assets: &Path) -> Result<PathBuf> {
    for program in ["etcd", "kube-apiserver", "kubectl"] {
        ensure!(
            assets.join(program).is_file(),
            "KUBEBUILDER_ASSETS ({}) has no {program}; add it, or unset the variable",
            assets.display()
        );
    }
    Ok(assets.canonicalize()?)
}

fn build(module: &Path, folder: &Path, packages: &[&str]) -> Result<()> {
    let toolchain = "Go 1.26 or later (for the demo, micromamba, mamba or conda will also do)";
    let go = || {
        let mut command = Command::new("go");
        command.current_dir(module);
        command
    };
    super::require(toolchain, go().arg("version"))?;
    let version = shell::run(go().args(["list", "-m", "-f={{.Version}}", "k8s.io/kubernetes"]))?;

    let mut build = go();
    // Trading memory for time and leaving out debug information shortens the build by minutes.
    build.env("GOGC", "800").env("CGO_ENABLED", "0");
    build.args(["build", "-buildvcs=false", "-gcflags=all=-dwarf=false"]);
    build.arg("-ldflags").arg(link_flags(version.trim())?);
    shell::run(build.arg("-o").arg(folder).args(packages)).map(drop)
}

/// Kubernetes' programs learn their own version from the linker.
fn link_flags(version: &str) -> Result<String> {
    let minor = version.split('.').nth(1).context("Kubernetes has no minor version")?;
    let mut flags = String::from("-s -w");
    for (name, value) in [("gitVersion", version), ("gitMajor", "1"), ("gitMinor", minor)] {
        flags += &format!(" -X k8s.io/component-base/version.{name}={value}");
    }
    Ok(flags)
}
