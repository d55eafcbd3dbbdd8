//! Parses a POM file, and combines it with its parents into the effective POM.

use std::collections::HashMap;
use std::sync::LazyLock;

use regex::Regex;
use roxmltree::Node;

use super::coordinate::{Coordinate, Module};
use super::version;
use crate::hadoop::conf::xml::{self, child};

/// The version of Java that is assumed for profiles which depend on one.
const JAVA: &str = "17";
const MAX_SUBSTITUTIONS: usize = 50;
const MAX_VALUE_BYTES: usize = 4096;

static ENTITY: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"&\w+;").expect("a constant that the tests compile"));

/// A `<dependency>` element. Each text is empty if the POM does not give it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Dependency {
    pub module: Module,
    pub version: String,
    pub scope: String,
    /// The dependency's `<type>`.
    pub kind: String,
    pub classifier: String,
    pub optional: String,
    pub exclusions: Vec<Module>,
}

/// One POM as it is written, with its active profiles merged in.
#[derive(Clone, Debug, Default)]
pub struct Pom {
    pub parent: Option<Coordinate>,
    packaging: String,
    properties: Vec<(String, String)>,
    managed: Vec<Dependency>,
    dependencies: Vec<Dependency>,
    relocation: Option<Dependency>,
}

/// The packaging of a module that has moved, and so has no jar of its own.
pub const RELOCATED: &str = "relocated";

/// A POM with what it inherits from its parents, and with its properties substituted.
pub struct Effective {
    pub packaging: String,
    /// The entries of `dependencyManagement`. A later entry replaces an earlier one, as in Ivy. The
    /// caller must still import the BOMs among them.
    pub managed: Vec<Dependency>,
    pub dependencies: Vec<Dependency>,
}

impl Pom {
    pub fn parse(content: &[u8]) -> Result<Self, String> {
        // Old POMs have stray bytes and HTML entities in people's names, which Maven tolerates.
        let (text, _) = xml::decode(content);
        let text = ENTITY.replace_all(&text, "");
        let document = xml::parse(&text)?;
        let project = document.root_element();
        if project.tag_name().name() != "project" {
            return Err("not a POM".into());
        }

        let parent = child(project, "parent").map(dependency);
        let mut pom = Self {
            parent: parent
                .map(|parent| Coordinate { module: parent.module, version: parent.version }),
            packaging: text_in(project, "packaging"),
            relocation: child(project, "distributionManagement")
                .and_then(|node| child(node, "relocation"))
                .map(dependency),
            ..Self::default()
        };
        let active_profiles =
            elements(project, &["profiles"]).filter(|profile| is_active(*profile));
        for part in [project].into_iter().chain(active_profiles) {
            let properties = elements(part, &["properties"]);
            pom.properties.extend(properties.map(|node| {
                (node.tag_name().name().to_owned(), xml::text_of(node).trim().to_owned())
            }));
            pom.managed
                .extend(elements(part, &["dependencyManagement", "dependencies"]).map(dependency));
            pom.dependencies.extend(elements(part, &["dependencies"]).map(dependency));
        }
        Ok(pom)
    }

    /// Builds the effective POM of the module `own`. `lineage` is its POM, then its parent, and so
    /// on. A relocated module gets its target as its only dependency.
    pub fn effective(own: &Coordinate, lineage: &[Self]) -> Effective {
        let properties = properties(own, lineage);
        let fill = |dependency: &Dependency| dependency.filled_in(&properties);
        let first = lineage.first().cloned().unwrap_or_default();
        let managed = lineage.iter().rev().flat_map(|pom| &pom.managed).map(fill).collect();
        let Some(mut target) = first.relocation.as_ref().map(fill) else {
            let dependencies = lineage.iter().flat_map(|pom| &pom.dependencies).map(fill).collect();
            return Effective {
                packaging: substitute(&first.packaging, &properties),
                managed,
                dependencies,
            };
        };

        // A relocation names only the parts of the coordinate that change.
        if target.module.group.is_empty() {
            target.module.group.clone_from(&own.module.group);
        }
        if target.module.artifact.is_empty() {
            target.module.artifact.clone_from(&own.module.artifact);
        }
        if target.version.is_empty() {
            target.version.clone_from(&own.version);
        }
        // Ivy cannot follow a move to another version of the same module, and keeps the old jar.
        let packaging = if target.module == own.module { "jar" } else { RELOCATED };
        Effective { packaging: packaging.into(), managed: Vec::new(), dependencies: vec![target] }
    }
}

impl Dependency {
    fn filled_in(&self, properties: &HashMap<String, String>) -> Self {
        let fill = |text: &str| substitute(text, properties);
        let module = |module: &Module| Module {
            group: fill(&module.group),
            artifact: fill(&module.artifact),
        };
        Self {
            module: module(&self.module),
            version: fill(&self.version),
            scope: fill(&self.scope),
            kind: fill(&self.kind),
            classifier: fill(&self.classifier),
            optional: fill(&self.optional),
            exclusions: self.exclusions.iter().map(module).collect(),
        }
    }
}

/// Collects the properties of a POM and its parents, where a child's wins, and adds the built-in
/// ones such as `project.version`.
fn properties(own: &Coordinate, lineage: &[Pom]) -> HashMap<String, String> {
    let mut properties: HashMap<String, String> =
        lineage.iter().rev().flat_map(|pom| pom.properties.clone()).collect();
    let mut add_built_in = |coordinate: &Coordinate, prefixes: &[&str]| {
        let parts = [
            ("groupId", &coordinate.module.group),
            ("artifactId", &coordinate.module.artifact),
            ("version", &coordinate.version),
        ];
        for prefix in prefixes {
            for (name, value) in parts {
                properties.entry(format!("{prefix}{name}")).or_insert_with(|| value.clone());
            }
        }
    };
    add_built_in(own, &["project.", "pom.", ""]);
    if let Some(parent) = lineage.first().and_then(|pom| pom.parent.as_ref()) {
        add_built_in(parent, &["project.parent.", "parent."]);
    }
    properties
}

/// Replaces each `${name}` with the property's value. It stops at a reference that nothing defines,
/// which stays in the text and so shows in the error message.
fn substitute(text: &str, properties: &HashMap<String, String>) -> String {
    let mut text = text.to_owned();
    for _ in 0..MAX_SUBSTITUTIONS {
        let Some((before, rest)) = text.split_once("${") else { break };
        let Some((name, after)) = rest.split_once('}') else { break };
        let Some(value) = properties.get(name) else { break };
        let replaced = format!("{before}{value}{after}");
        if replaced.len() > MAX_VALUE_BYTES {
            break;
        }
        text = replaced;
    }
    text
}

/// Whether a profile applies: by default, by Java's version, or by the absence of a property.
fn is_active(profile: Node) -> bool {
    let Some(activation) = child(profile, "activation") else { return false };
    let java = text_in(activation, "jdk");
    let suits_java = match java.strip_prefix('!') {
        Some(other) => other != JAVA,
        None => {
            java == JAVA
                || (version::is_dynamic(&java)
                    && version::pick(&java, &[JAVA.to_owned()]).is_some())
        }
    };
    // We set no system property, so only a condition of the form `!name` can hold.
    let lacks_property = child(activation, "property")
        .is_some_and(|property| text_in(property, "name").starts_with('!'));
    text_in(activation, "activeByDefault") == "true" || suits_java || lacks_property
}

fn dependency(node: Node) -> Dependency {
    let module = |node: Node| Module {
        group: text_in(node, "groupId"),
        artifact: text_in(node, "artifactId"),
    };
    Dependency {
        module: module(node),
        version: text_in(node, "version"),
        scope: text_in(node, "scope"),
        kind: text_in(node, "type"),
        classifier: text_in(node, "classifier"),
        optional: text_in(node, "optional"),
        exclusions: elements(node, &["exclusions"]).map(module).collect(),
    }
}

/// Returns the child elements of the element at `path` below `node`.
pub fn elements<'a, 'input>(
    node: Node<'a, 'input>,
    path: &[&str],
) -> impl Iterator<Item = Node<'a, 'input>> + use<'a, 'input> {
    let container = path.iter().try_fold(node, |node, name| child(node, name));
    container.into_iter().flat_map(|node| node.children()).filter(Node::is_element)
}

/// Returns the trimmed text of the child element `name`, or an empty text if there is none.
pub fn text_in(node: Node, name: &str) -> String {
    child(node, name).map(|element| xml::text_of(element).trim().to_owned()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn versions(poms: &[&str]) -> Vec<String> {
        let lineage: Vec<Pom> = poms
            .iter()
            .map(|pom| Pom::parse(format!("<project>{pom}</project>").as_bytes()).unwrap())
            .collect();
        let effective = Pom::effective(&"g:child:7".parse().unwrap(), &lineage);
        effective
            .dependencies
            .iter()
            .map(|dependency| format!("{}:{}", dependency.module, dependency.version))
            .collect()
    }

    fn depends_on(artifact: &str, version: &str) -> String {
        let coordinate = format!(
            "<groupId>${{project.groupId}}</groupId><artifactId>{artifact}</artifactId><version>{version}</version>"
        );
        format!("<dependencies><dependency>{coordinate}</dependency></dependencies>")
    }

    #[test]
    fn a_childs_property_reaches_into_its_parent() {
        let parent = format!(
            "<name>J&oslash;rn</name><properties><v>1</v></properties>{}",
            depends_on("a", "${v}")
        );
        let own = format!(
            "<properties><v>${{project.version}}.1</v><loop>${{loop}}</loop></properties>{}",
            depends_on("b", "${loop}")
        );
        assert_eq!(versions(&[&own, &parent]), ["g:b:${loop}", "g:a:7.1"]);
    }

    #[test]
    fn only_active_profiles_count() {
        let profile = |activation: &str, artifact: &str| {
            format!(
                "<profile><activation>{activation}</activation>{}</profile>",
                depends_on(artifact, "1")
            )
        };
        let profiles = [
            profile("<activeByDefault>true</activeByDefault>", "default"),
            profile("<jdk>[11,)</jdk>", "new"),
            profile("<jdk>1.8</jdk>", "old"),
            profile("<property><name>release</name></property>", "release"),
        ];
        assert_eq!(
            versions(&[&format!("<profiles>{}</profiles>", profiles.concat())]),
            ["g:default:1", "g:new:1"]
        );
    }

    #[test]
    fn a_relocated_module_stands_for_its_target() {
        let moved = "<distributionManagement><relocation><groupId>h</groupId></relocation></distributionManagement>";
        assert_eq!(versions(&[moved]), ["h:child:7"]);
    }

    #[test]
    fn damaged_input_does_no_harm() {
        let file = "<project><parent><groupId>g</groupId><artifactId>p</artifactId><version>1</version></parent>
    <artifactId>a</artifactId><properties><v>${w}.${w}</v><w>${project.version}</w></properties>
    <dependencies><dependency><groupId>g</groupId><artifactId>b</artifactId><version>${v}</version>
    <exclusions><exclusion><groupId>*</groupId></exclusion></exclusions></dependency></dependencies></project>";
        let own = Coordinate {
            module: Module { group: "g".into(), artifact: "a".into() },
            version: "1".into(),
        };
        crate::fuzz::withstands_bytes(file.as_bytes(), |content| {
            Pom::parse(content).map(|pom| Pom::effective(&own, &[pom])).is_ok()
        });
    }
}
