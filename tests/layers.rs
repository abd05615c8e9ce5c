//! Each layer of `src/` uses only those before it, and so does each layer of transport. No folder
//! has a circle among its parts. docs/contributing.md has the tables.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// After the files at the top of `src/`, which are layer 0.
const FOLDERS: [&str; 5] = ["kernels", "matrix", "methods", "problems", "ffi"];

const TRANSPORT: &[&str] = &[
    "basic",
    "tuning",
    "problem",
    "model",
    "operator",
    "plan",
    "certificate",
    "entropic",
    "published",
    "distributed",
    "regularised",
    "line",
    "assignment",
    "batch",
    "divergence",
    "barycenter",
    "exact",
    "approximate",
    "fixture",
];

/// A module or an item, from the root of the crate.
type Name = Vec<String>;

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// Reads the path at the start of `text`, which may branch in braces. Returns the rest.
fn read_paths<'t>(mut text: &'t str, mut path: Name, found: &mut Vec<Name>) -> &'t str {
    loop {
        text = text.trim_start();
        while let Some(branch) = text.strip_prefix(['{', ',']) {
            text = read_paths(branch, path.clone(), found);
            text = &text[text.find([',', '}']).unwrap()..];
            if let Some(rest) = text.strip_prefix('}') {
                return rest;
            }
        }
        let end = text.find(|letter: char| !letter.is_alphanumeric() && letter != '_');
        let (word, rest) = text.split_at(end.unwrap_or(text.len()));
        match word {
            "" => return rest,
            "crate" => path.clear(),
            "super" => _ = path.pop(),
            "self" => {}
            _ => path.push(word.to_owned()),
        }
        match rest.strip_prefix("::") {
            Some(rest) => text = rest,
            None => {
                found.push(path);
                return rest;
            }
        }
    }
}

/// What a module names by `crate::` or `super::`. Comments and unit tests may look anywhere, and a
/// `pub use` only gives an item its public path.
fn uses(text: &str, module: &Name) -> Vec<Name> {
    let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    let lines = lines.filter(|line| !line.starts_with("pub use "));
    let code: String = lines.map(|line| line.split("//").next().unwrap()).collect();
    let (mut rest, mut found) = (&*code, Vec::new());
    while let Some(at) = ["crate::", "super::"].iter().filter_map(|root| rest.find(root)).min() {
        rest = read_paths(&rest[at..], module.clone(), &mut found);
    }
    found
}

struct Crate {
    /// The source of each module.
    modules: BTreeMap<Name, String>,
    /// Each module, with one that defines something it uses.
    uses: BTreeSet<(Name, Name)>,
}

impl Crate {
    fn read() -> Self {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        let modules = files(&source).into_iter().map(|file| {
            let path = file.strip_prefix(&source).unwrap().with_extension("");
            let parts = path.iter().map(|part| part.to_str().unwrap().to_owned());
            (
                parts.filter(|part| part != "mod" && part != "lib").collect(),
                fs::read_to_string(file).unwrap(),
            )
        });
        let mut all = Self { modules: modules.collect(), uses: BTreeSet::new() };
        let pairs = all.modules.iter().flat_map(|(module, text)| {
            uses(text, module).into_iter().map(|used| (module.clone(), all.home(&used)))
        });
        all.uses = pairs.collect();
        all
    }

    /// The module that defines an item, by way of any `pub use`.
    fn home(&self, name: &[String]) -> Name {
        let length =
            (0..=name.len()).rfind(|&end| self.modules.contains_key(&name[..end])).unwrap();
        let (module, mut exports) = (name[..length].to_vec(), Vec::new());
        for line in self.modules[&module].split("\npub").skip(1) {
            let list = line.split_once(" use ").filter(|(scope, _)| !scope.contains([' ', '\n']));
            list.into_iter()
                .for_each(|(_, list)| _ = read_paths(list, module.clone(), &mut exports));
        }
        let export =
            exports.iter().find(|export| export.last() == name.get(length) && *export != name);
        export.map_or(module, |export| self.home(export))
    }

    /// Which parts of a folder use which others. The folder's own file is the part "".
    fn edges(&self, folder: &[&str]) -> BTreeSet<(String, String)> {
        let part = |name: &Name| {
            let is_inside = name.len() >= folder.len() && name[..folder.len()] == *folder;
            is_inside.then(|| name.get(folder.len()).cloned().unwrap_or_default())
        };
        let all = self.uses.iter().filter_map(|(from, to)| part(from).zip(part(to)));
        all.filter(|(from, to)| from != to).collect()
    }
}

/// The edges that lie on a circle, or between two.
fn circles(mut edges: BTreeSet<(String, String)>) -> BTreeSet<(String, String)> {
    loop {
        let (users, used): (BTreeSet<_>, BTreeSet<_>) = edges.iter().cloned().unzip();
        let before = edges.len();
        edges.retain(|(from, to)| used.contains(from) && users.contains(to));
        if edges.len() == before {
            return edges;
        }
    }
}

#[test]
fn no_layer_uses_a_later_one() {
    let layer = |part: &str| FOLDERS.iter().position(|&folder| folder == part);
    let mut edges = Crate::read().edges(&[]);
    edges.retain(|(from, to)| !from.is_empty() && layer(to) > layer(from));
    assert!(edges.is_empty(), "{edges:?}");
}

#[test]
fn no_layer_of_transport_uses_a_later_one() {
    let layer = |part: &str| TRANSPORT.iter().position(|&layer| layer == part).expect(part);
    let mut edges = Crate::read().edges(&["problems", "transport"]);
    assert!(edges.contains(&("regularised".into(), "entropic".into())));
    edges.retain(|(from, to)| layer(to) > layer(from));
    assert!(edges.is_empty(), "{edges:?}");
}

#[test]
fn no_folder_has_a_circle() {
    let (all, mut faults) = (Crate::read(), Vec::new());
    for folder in all.modules.keys().filter(|module| !module.is_empty()) {
        let folder: Vec<&str> = folder.iter().map(String::as_str).collect();
        let mut edges = all.edges(&folder);
        edges.retain(|(from, _)| !from.is_empty());
        faults.extend(Some((folder, circles(edges))).filter(|(_, circle)| !circle.is_empty()));
    }
    assert!(faults.is_empty(), "{faults:?}");
}

#[test]
fn every_way_to_reach_a_module_is_seen() {
    let name = |path: &str| path.split(' ').map(str::to_owned).collect::<Name>();
    let text = "use crate::{Error,\n a::{self, b as c},\n}; // crate::ffi\nuse super::super::matrix::Dense;\n\
                fn f() { super::lanes::g() }";
    let expected = ["Error", "a", "a b", "matrix Dense", "kernels lanes g"].map(name);
    assert_eq!(uses(text, &name("kernels exp")), expected);
    let all = Crate::read();
    assert_eq!(all.home(&name("Grid new")), name("problems transport problem cost grid"));

    let edges = |pairs: &[(&str, &str)]| pairs.iter().map(|&(a, b)| (a.into(), b.into())).collect();
    assert_eq!(
        circles(edges(&[("a", "b"), ("b", "c"), ("c", "b")])),
        edges(&[("b", "c"), ("c", "b")])
    );
}
