//! Fails when modules of one crate import each other in a circle.
//!
//! Modules are compared with their siblings: an import from `a::x` of `b::y` counts as `a` importing `b`. A module and
//! its own children may use each other. A re-export is followed to the module that defines the item.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

use syn::{Item, UseTree, visit::Visit};

/// A module's path from the crate's root, or a path as it is written.
type Names = Vec<String>;

#[derive(Default)]
struct Module {
    /// Every path that its code names, outside its unit tests.
    paths: Vec<Names>,
    /// What each `use` brings in, by the name that it gets.
    imported: BTreeMap<String, Names>,
}

struct Crate(BTreeMap<Names, Module>);

impl Visit<'_> for Module {
    fn visit_item(&mut self, item: &Item) {
        match item {
            Item::Mod(module) if module.ident == "tests" => {}
            Item::Use(import) => self.add_import(Names::new(), &import.tree),
            _ => syn::visit::visit_item(self, item),
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.paths.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        syn::visit::visit_path(self, path);
    }
}

impl Module {
    fn add_import(&mut self, mut path: Names, tree: &UseTree) {
        let (last, name) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.add_import(path, &step.tree);
            }
            UseTree::Group(group) => return group.items.iter().for_each(|tree| self.add_import(path.clone(), tree)),
            UseTree::Glob(_) => return self.paths.push(path),
            UseTree::Name(item) => (&item.ident, &item.ident),
            UseTree::Rename(item) => (&item.ident, &item.rename),
        };
        path.push(last.to_string());
        self.imported.insert(name.to_string(), path.clone());
        self.paths.push(path);
    }
}

impl Crate {
    /// `files` are paths below `src`, each with its text.
    fn parse(files: impl IntoIterator<Item = (String, String)>) -> Self {
        let mut modules = BTreeMap::<Names, Module>::new();
        for (file, text) in files {
            let mut name: Names = file.trim_end_matches(".rs").split('/').map(str::to_owned).collect();
            if ["mod", "lib", "main"].contains(&name.last().unwrap().as_str()) {
                name.pop();
            }
            let syntax = syn::parse_file(&text).unwrap_or_else(|error| panic!("{file}: {error}"));
            modules.entry(name).or_default().visit_file(&syntax);
        }
        Self(modules)
    }

    /// Returns the module that defines what `path` names. For a path into another crate, that is `from` itself.
    fn resolve(&self, from: &Names, path: &[String]) -> Names {
        let mut here = from.clone();
        for (index, segment) in path.iter().enumerate() {
            let child = [here.as_slice(), std::slice::from_ref(segment)].concat();
            match segment.as_str() {
                "crate" => here.clear(),
                "super" => _ = here.pop(),
                "self" => {}
                _ if self.0.contains_key(&child) => here = child,
                _ => {
                    let re_export = self.0[&here].imported.get(segment).filter(|to| index > 0 && to[0] != *segment);
                    return re_export.map_or(here.clone(), |to| self.resolve(&here, to));
                }
            }
        }
        here
    }

    /// Returns, for each module, the siblings that it imports.
    fn imports(&self) -> BTreeMap<String, BTreeSet<String>> {
        let mut imports = BTreeMap::<String, BTreeSet<String>>::new();
        for (from, module) in &self.0 {
            for to in module.paths.iter().map(|path| self.resolve(from, path)) {
                let shared = from.iter().zip(&to).take_while(|(own, other)| own == other).count();
                if shared < from.len() && shared < to.len() {
                    imports.entry(from[..=shared].join("::")).or_default().insert(to[..=shared].join("::"));
                }
            }
        }
        imports
    }

    /// Returns each import that lies on a circle, as `a -> b`.
    fn circular_imports(&self) -> Vec<String> {
        let imports = self.imports();
        let leads_to = |start: &String, goal: &String| {
            let (mut seen, mut pending) = (BTreeSet::new(), vec![start]);
            while let Some(module) = pending.pop() {
                if seen.insert(module) {
                    pending.extend(imports.get(module).into_iter().flatten());
                }
            }
            seen.contains(goal)
        };
        let all = imports.iter().flat_map(|(from, targets)| targets.iter().map(move |to| (from, to)));
        all.filter(|(from, to)| leads_to(to, from)).map(|(from, to)| format!("{from} -> {to}")).collect()
    }
}

fn read_sources(folder: &Path, prefix: &str, files: &mut Vec<(String, String)>) {
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
        if entry.path().is_dir() {
            read_sources(&entry.path(), &format!("{name}/"), files);
        } else if name.ends_with(".rs") {
            files.push((name, fs::read_to_string(entry.path()).unwrap()));
        }
    }
}

#[test]
fn no_crate_has_an_import_circle() {
    let (mut found, mut modules) = (Vec::new(), 0);
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/..")).unwrap().map(Result::unwrap) {
        let mut files = Vec::new();
        read_sources(&entry.path().join("src"), "", &mut files);
        modules += files.len();
        let name = entry.file_name().to_string_lossy().into_owned();
        found.extend(Crate::parse(files).circular_imports().iter().map(|import| format!("{name}: {import}")));
    }
    assert!(modules > 100, "only {modules} files were read");
    assert!(
        found.is_empty(),
        "These imports form circles. Move what both sides need to a module of its own:\n{}",
        found.join("\n")
    );
}

#[test]
fn a_circle_is_found_through_re_exports_folders_and_inline_paths() {
    let circles = |last: &str| {
        let files = [
            ("lib.rs", "mod a; mod b; mod c; pub use a::A;"),
            ("a.rs", "use crate::b::{self, B}; pub struct A;"),
            ("b/mod.rs", "mod inner; pub use inner::B;"),
            ("b/inner.rs", "pub struct B(crate::c::C);"),
            ("c.rs", last),
        ];
        Crate::parse(files.map(|(name, text)| (name.to_owned(), text.to_owned()))).circular_imports()
    };
    assert_eq!(circles("use crate::A; pub struct C;"), ["a -> b", "b -> c", "c -> a"]);
    assert_eq!(circles("use std::fmt; pub struct C;"), [""; 0]);
}
