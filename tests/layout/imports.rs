//! Reads the modules of `src/`, and what each of them refers to. Tests are left out.

use std::collections::BTreeMap;
use std::path::Path;

use syn::visit::{self, Visit};
use syn::{ItemMod, ItemUse, UseTree, Visibility};

/// A path from the crate's root, such as `["hadoop", "yarn", "Report"]`.
pub type ItemPath = Vec<String>;

pub struct Module {
    pub is_folder: bool,
    /// The source without its comments and its inline tests.
    pub code: String,
    /// The items and modules of this crate that it names, each by the place of its definition.
    pub imports: Vec<ItemPath>,
}

pub fn modules() -> BTreeMap<ItemPath, Module> {
    let mut reader = Reader::default();
    reader.read_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[]);
    let Reader { mut modules, re_exports } = reader;
    for module in modules.values_mut() {
        for import in &mut module.imports {
            // A re-export in a parent must not hide which of its children the item comes from.
            while let Some(original) = re_exports.get(import) {
                import.clone_from(original);
            }
        }
    }
    modules
}

#[derive(Default)]
struct Reader {
    modules: BTreeMap<ItemPath, Module>,
    re_exports: BTreeMap<ItemPath, ItemPath>,
}

impl Reader {
    fn read_folder(&mut self, folder: &Path, parent: &[String]) {
        for entry in std::fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            let name = path.file_stem().unwrap().to_str().unwrap();
            let module = [parent, &[name.to_owned()]].concat();
            if ["bin", "lib", "tests"].contains(&name) {
                continue;
            } else if path.is_dir() {
                self.read_folder(&path, &module);
            } else if name == "mod" {
                self.read_file(&path, parent.to_vec());
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                self.read_file(&path, module);
            }
        }
    }

    fn read_file(&mut self, file: &Path, module: ItemPath) {
        let text = std::fs::read_to_string(file).unwrap();
        let mut found = Paths::default();
        found.visit_file(&syn::parse_file(&text).unwrap());

        for path in &found.re_exported {
            if let Some(original) = found.absolute(path, &module) {
                let alias = [&module[..], &original[original.len() - 1..]].concat();
                if alias != original {
                    self.re_exports.insert(alias, original);
                }
            }
        }
        let imports = found.all.iter().filter_map(|path| found.absolute(path, &module)).collect();
        let without_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let lines = without_tests.lines().filter(|line| !line.trim_start().starts_with("//"));
        let code = Vec::from_iter(lines).join("\n");
        self.modules.insert(module, Module { is_folder: file.ends_with("mod.rs"), code, imports });
    }
}

/// The paths in one file, as they are written there.
#[derive(Default)]
struct Paths {
    all: Vec<Vec<String>>,
    re_exported: Vec<Vec<String>>,
    child_modules: Vec<String>,
}

impl Paths {
    /// Returns `None` for a path that leads out of the crate, or starts with an imported name.
    fn absolute(&self, path: &[String], module: &[String]) -> Option<ItemPath> {
        let supers = path.iter().take_while(|segment| *segment == "super").count();
        if path[0] == "crate" {
            Some(path[1..].to_vec())
        } else if supers > 0 || self.child_modules.contains(&path[0]) {
            Some([&module[..module.len() - supers], &path[supers..]].concat())
        } else {
            None
        }
    }
}

impl Visit<'_> for Paths {
    fn visit_item_mod(&mut self, module: &ItemMod) {
        // Inline modules are not entered. They hold only tests, or groups of constants.
        self.child_modules.push(module.ident.to_string());
    }

    fn visit_item_use(&mut self, item: &ItemUse) {
        let paths = flatten(&item.tree, &[]);
        if !matches!(item.vis, Visibility::Inherited) {
            self.re_exported.extend(paths.clone());
        }
        self.all.extend(paths);
    }

    /// `pub(super)` names no import.
    fn visit_visibility(&mut self, _: &Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.all.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        }
        visit::visit_path(self, path);
    }
}

fn flatten(tree: &UseTree, prefix: &[String]) -> Vec<Vec<String>> {
    let with = |name: &syn::Ident| match name.to_string() {
        name if name == "self" => prefix.to_vec(),
        name => [prefix, &[name]].concat(),
    };
    match tree {
        UseTree::Path(path) => flatten(&path.tree, &with(&path.ident)),
        UseTree::Name(name) => vec![with(&name.ident)],
        UseTree::Rename(rename) => vec![with(&rename.ident)],
        UseTree::Glob(_) => vec![prefix.to_vec()],
        UseTree::Group(group) => {
            group.items.iter().flat_map(|item| flatten(item, prefix)).collect()
        }
    }
}
