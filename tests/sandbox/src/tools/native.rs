//! Native programs that no toolchain's registry has, such as MIT Kerberos and Prometheus.
//!
//! Each comes from the first source that has it: the machine itself, conda-forge, or Debian's packages.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::cache::{self, Cache, Entry};
use super::{conda, debian, search};

/// Programs that belong together, and the packages that hold them.
pub struct Suite {
    name: &'static str,
    pub programs: &'static [&'static str],
    /// Empty if conda-forge lacks one of the programs.
    conda_packages: &'static [&'static str],
    debian_packages: &'static [&'static str],
}

pub const KERBEROS: Suite = Suite {
    name: "kerberos",
    programs: &["krb5kdc", "kdb5_util", "kadmin.local", "kinit", "klist"],
    conda_packages: &["krb5=1.22.2"],
    debian_packages: &["krb5-kdc", "krb5-admin-server", "krb5-user"],
};

pub const OPENSSL: Suite = Suite {
    name: "openssl",
    programs: &["openssl"],
    conda_packages: &["openssl=3"],
    debian_packages: &["openssl"],
};

pub const PROMETHEUS: Suite = Suite {
    name: "prometheus",
    programs: &["prometheus", "promtool"],
    conda_packages: &[],
    // Up to Debian 12, the first package holds both programs.
    debian_packages: &["prometheus", "promtool"],
};

pub const SHELLCHECK: Suite = Suite {
    name: "shellcheck",
    programs: &["shellcheck"],
    conda_packages: &["shellcheck=0.11.0"],
    debian_packages: &["shellcheck"],
};

// The folders of a suite's cache entry. `PROGRAMS` holds a link or a launcher for each program.
const PROGRAMS: &str = "programs";
const CONDA_PREFIX: &str = "conda";
const DEBIAN_ROOT: &str = "debian";

impl Suite {
    /// The path of one of the suite's programs. The first call fetches the suite, unless the machine
    /// has all of its programs.
    pub fn program(&self, name: &str) -> Result<PathBuf> {
        if self.is_installed() {
            return search::on_path(name).with_context(|| format!("{name} is not on PATH"));
        }
        Ok(self.fetch()?.join(PROGRAMS).join(name))
    }

    /// The folder with the suite's libraries, if it was unpacked from Debian's packages. Such
    /// programs still look for their plugins under `/usr/lib`, and must be told of this folder.
    pub fn unpacked_libraries(&self) -> Result<Option<PathBuf>> {
        if self.is_installed() {
            return Ok(None);
        }
        let [libraries, _] = debian::library_folders(&self.fetch()?.join(DEBIAN_ROOT));
        Ok(libraries.is_dir().then_some(libraries))
    }

    fn is_installed(&self) -> bool {
        self.programs.iter().all(|program| search::on_path(program).is_some())
    }

    fn fetch(&self) -> Result<PathBuf> {
        let contents = [self.programs, self.conda_packages, self.debian_packages].concat();
        let entry = Entry {
            name: format!("{}-{:.12}", self.name, cache::sha256(contents.join(" ").as_bytes())),
            progress: &format!("Downloading {} (once; under a minute)", self.name),
        };
        Cache::open()?.get(entry, |folder| {
            let Err(conda_error) = self.install_from_conda(folder) else {
                return Ok(());
            };
            fs::remove_dir_all(folder)?;
            let Err(debian_error) = self.unpack_from_debian(folder) else {
                return Ok(());
            };
            bail!(
                "the sandbox could not fetch {}; install it, so that these are on PATH: {}\n\
                 From conda-forge: {conda_error:#}\n\
                 From Debian's packages: {debian_error:#}",
                self.name,
                self.programs.join(", ")
            )
        })
    }

    fn install_from_conda(&self, folder: &Path) -> Result<()> {
        if self.conda_packages.is_empty() {
            bail!("it does not have all of these programs");
        }
        let prefix = folder.join(CONDA_PREFIX);
        conda::install(self.conda_packages, &prefix)?;
        fs::create_dir(folder.join(PROGRAMS))?;
        for name in self.programs {
            symlink(find_under(&prefix, name)?, folder.join(PROGRAMS).join(name))?;
        }
        Ok(())
    }

    fn unpack_from_debian(&self, folder: &Path) -> Result<()> {
        let root = folder.join(DEBIAN_ROOT);
        debian::unpack(self.debian_packages, &root)?;
        let libraries = std::env::join_paths(debian::library_folders(&root))?;
        fs::create_dir(folder.join(PROGRAMS))?;
        for name in self.programs {
            let program = find_under(&root.join("usr"), name)?;
            let script = format!(
                "#!/bin/sh\nLD_LIBRARY_PATH='{}' exec '{}' \"$@\"\n",
                libraries.display(),
                program.display()
            );
            let launcher = folder.join(PROGRAMS).join(name);
            fs::write(&launcher, script)?;
            fs::set_permissions(&launcher, Permissions::from_mode(0o755))?;
        }
        Ok(())
    }
}

fn find_under(prefix: &Path, program: &str) -> Result<PathBuf> {
    search::in_folders(program, [prefix.join("bin"), prefix.join("sbin")])
        .with_context(|| format!("the packages have no {program}"))
}
