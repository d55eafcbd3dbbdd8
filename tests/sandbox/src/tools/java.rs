//! The JDK: finding it, and compiling a job with it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::{Sandbox, shell};

const TOOLCHAIN: &str = "a JDK, version 17";

pub fn home() -> Result<PathBuf> {
    let java = match super::variable("JAVA_HOME") {
        Some(home) => Path::new(&home).join("bin/java"),
        None => PathBuf::from("java"),
    };
    let mut command = Command::new(java);
    command.args(["-XshowSettings:properties", "-version"]);
    let output = shell::collect(&mut command, "").with_context(|| super::missing(TOOLCHAIN))?;
    let settings = String::from_utf8_lossy(&output.stderr);
    let property = |name: &str| {
        let mut lines = settings.lines();
        let value = lines.find_map(|line| line.trim().strip_prefix(name)?.strip_prefix(" = "));
        value.with_context(|| format!("Java did not report {name}"))
    };

    // The newest Java that both Hadoop 3.4 and Spark 3.5 run on.
    let version = property("java.specification.version")?;
    ensure!(
        version == "17",
        "the sandbox needs {TOOLCHAIN}, and found Java {version}; point JAVA_HOME at one"
    );
    let home = PathBuf::from(property("java.home")?);
    super::require(TOOLCHAIN, Command::new(home.join("bin/javac")).arg("--version"))?;
    Ok(home)
}

impl Sandbox {
    /// Compiles one Java file against Spark, and returns the folder with its classes.
    pub fn compile(&self, source: &Path, name: &str, options: &[&str]) -> Result<PathBuf> {
        let classes = self.path(&format!("data/jobs/{name}"));
        fs::create_dir_all(&classes)?;
        let mut javac = Command::new(self.tools.java_home.join("bin/javac"));
        javac.args([
            "-proc:none",
            "-encoding",
            "UTF-8",
            "-Xlint:all,-path,-classfile,-options",
            "-Werror",
        ]);
        javac.args(options).arg("-cp").arg(self.tools.spark_home.join("jars/*"));
        shell::run(javac.arg("-d").arg(&classes).arg(source))?;
        Ok(classes)
    }

    /// Returns the path of `<name>.jar`, whose manifest names `main_class`.
    pub fn build_jar(&self, source: &Path, name: &str, main_class: &str) -> Result<PathBuf> {
        let classes = self.compile(source, name, &[])?;
        let path = classes.with_extension("jar");
        let mut jar = Command::new(self.tools.java_home.join("bin/jar"));
        jar.args(["--create", "--main-class", main_class, "--file"]).arg(&path);
        shell::run(jar.arg("-C").arg(classes).arg("."))?;
        Ok(path)
    }
}
