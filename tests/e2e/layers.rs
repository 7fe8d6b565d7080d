//! The harness's crates and folders depend on each other as the manual says, and in one direction.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::support::checkout;

type Graph = BTreeMap<String, BTreeSet<String>>;

fn graph_of(edges: &[(&str, &[&str])]) -> Graph {
    let owned = |names: &[&str]| names.iter().map(|&name| name.to_owned()).collect();
    edges.iter().map(|&(from, to)| (from.to_owned(), owned(to))).collect()
}

/// Each of the harness's crates, by its folder, with the names of all its dependencies.
fn dependencies() -> Graph {
    let arguments = ["metadata", "--no-deps", "--offline", "--format-version", "1"];
    let output = Command::new(env!("CARGO")).current_dir(checkout()).args(arguments).output();
    let metadata: Value = serde_json::from_slice(&output.unwrap().stdout).unwrap();
    let harness = checkout().join("harness").canonicalize().unwrap();
    let folder = |path: &Path| {
        let within = path.canonicalize().ok()?.strip_prefix(&harness).ok()?.to_str()?.to_owned();
        Some(if within.is_empty() { "src".to_owned() } else { within })
    };
    let name = |dependency: &Value| {
        let own = dependency["path"].as_str().and_then(|path| folder(path.as_ref()));
        own.unwrap_or_else(|| dependency["name"].as_str().unwrap().to_owned())
    };
    let node = |package: &Value| {
        let manifest = Path::new(package["manifest_path"].as_str()?);
        let used = package["dependencies"].as_array()?.iter().map(name).collect();
        Some((folder(manifest.parent()?)?, used))
    };
    metadata["packages"].as_array().unwrap().iter().filter_map(node).collect()
}

fn reached_from(graph: &Graph, start: &str) -> BTreeSet<String> {
    let (mut reached, mut open) = (BTreeSet::new(), vec![start]);
    while let Some(node) = open.pop() {
        let next = graph.get(node).into_iter().flatten();
        open.extend(next.filter(|&next| reached.insert(next.clone())).map(String::as_str));
    }
    reached
}

fn in_circles(graph: &Graph) -> Vec<&String> {
    graph.keys().filter(|&node| reached_from(graph, node).contains(node)).collect()
}

/// The code of each Rust file below `folder`, without its comments.
fn sources(folder: &Path) -> Vec<(PathBuf, String)> {
    let read = |path: PathBuf| match path.extension() {
        None => sources(&path),
        Some(end) if end == "rs" => {
            let text = std::fs::read_to_string(&path).unwrap();
            let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
            vec![(path, code.collect::<Vec<_>>().join("\n"))]
        }
        Some(_) => Vec::new(),
    };
    std::fs::read_dir(folder).unwrap().flat_map(|entry| read(entry.unwrap().path())).collect()
}

fn source_folder(name: &str) -> PathBuf {
    checkout().join("harness").join(if name == "src" { "" } else { name }).join("src")
}

/// The first name of each path in `code` that starts at the crate's root, from a module this deep.
fn names_from_root(code: &str, depth: usize) -> BTreeSet<String> {
    let (outside_tests, _) = code.split_once("mod tests {").unwrap_or((code, ""));
    let upwards = "super::".repeat(depth.max(1));
    let rests = (code.split("crate::").skip(1)).chain(outside_tests.split(&upwards).skip(1));
    let is_name = |letter: char| letter.is_alphanumeric() || letter == '_';
    let first_name = |path: &str| path.trim_start().chars().take_while(|&c| is_name(c)).collect();
    let names = |rest: &str| match rest.strip_prefix('{') {
        Some(list) => list.split(';').next().unwrap().split(',').map(first_name).collect(),
        None => vec![first_name(rest)],
    };
    rests.flat_map(names).filter(|name: &String| !name.is_empty()).collect()
}

/// Between the top-level files and folders of one crate. What its root re-exports counts as `lib`.
fn imports(folder: &Path) -> Graph {
    let mut graph = Graph::new();
    for (path, code) in sources(folder) {
        let module = path.strip_prefix(folder).unwrap().with_extension("");
        let parts: Vec<_> = module.iter().map(|part| part.to_str().unwrap()).collect();
        let depth = parts.iter().filter(|&&part| part != "mod").count();
        let code = if parts == ["lib"] { code.replace("self::", "crate::") } else { code };
        let place = |name: String| {
            let exists = folder.join(&name).is_dir() || folder.join(format!("{name}.rs")).exists();
            if exists { name } else { "lib".to_owned() }
        };
        let used = names_from_root(&code, depth).into_iter().map(place);
        graph.entry(parts[0].to_owned()).or_default().extend(used.filter(|name| name != parts[0]));
    }
    graph
}

#[test]
fn the_manual_s_graph_is_cargo_s() {
    let page = std::fs::read_to_string(checkout().join("docs/architecture.md")).unwrap();
    let row = |line: &str| {
        let (name, rest) = line.strip_prefix("| `harness/")?.split_once("` | ")?;
        let used = rest.split_once('|')?.0.split(',').map(str::trim);
        Some((name.to_owned(), used.filter(|name| !name.is_empty()).map(str::to_owned).collect()))
    };
    let (stated, all): (Graph, _) = (page.lines().filter_map(row).collect(), dependencies());
    let mut real = all.clone();
    real.values_mut().for_each(|used| used.retain(|name| all.contains_key(name)));
    assert_eq!(stated, real);
}

#[test]
fn nothing_that_judges_can_see_the_simulator() {
    let graph = dependencies();
    assert!(reached_from(&graph, "jobs").contains("sim"));
    for judge in ["evidence", "rig", "suite", "records"] {
        assert!(
            graph.contains_key(judge) && !reached_from(&graph, judge).contains("sim"),
            "{judge}"
        );
    }
    let folder = source_folder("controllers");
    for (path, code) in sources(&folder) {
        let module = path.strip_prefix(&folder).unwrap().with_extension("");
        let parts: Vec<_> = module.iter().map(|part| part.to_str().unwrap()).collect();
        let may_simulate = matches!(parts[..], [_] | ["tests", ..] | [_, "model", ..]);
        let ways_in = ["lcdrig_sim", "replica", "twins"].into_iter();
        // A controller's `mod.rs` hands its model's switches to the list.
        let mut ways_in = ways_in.chain((parts.get(1) != Some(&"mod")).then_some("model::"));
        assert!(may_simulate || !ways_in.any(|way| code.contains(way)), "{}", path.display());
    }
}

#[test]
fn only_the_controllers_crate_knows_a_controller() {
    let folders = std::fs::read_dir(source_folder("controllers")).unwrap();
    let folders = folders.map(|entry| entry.unwrap().path());
    let controllers: Vec<_> = folders
        .filter(|folder| folder.join("diagnosis.rs").exists())
        .map(|folder| folder.file_name().unwrap().to_str().unwrap().to_owned())
        .collect();
    assert!(controllers.len() >= 4, "{controllers:?}");
    for layer in dependencies().keys().filter(|&layer| layer != "controllers") {
        for (path, code) in sources(&source_folder(layer)) {
            let product = code.split("#[cfg(test)]").next().unwrap().to_lowercase();
            // A built-in module's id may stand as a default.
            let is_named =
                |name: &String| product.replace(&format!("\"{name}-"), "").contains(name);
            assert!(!controllers.iter().any(is_named), "{}", path.display());
        }
    }
}

#[test]
fn no_job_knows_a_terminal() {
    let used = reached_from(&dependencies(), "jobs");
    assert!(["crossterm", "indicatif", "libtest-mimic"].iter().all(|name| !used.contains(*name)));
    for (path, code) in sources(&source_folder("jobs")) {
        let ways_out = ["print!", "println!", "stdin", "stdout", "stderr"];
        assert!(!ways_out.iter().any(|way| code.contains(way)), "{}", path.display());
    }
}

#[test]
fn no_circle_of_imports_crosses_a_top_level_folder() {
    for name in dependencies().keys() {
        let graph = imports(&source_folder(name));
        assert!(graph.len() > 1 && in_circles(&graph).is_empty(), "{name}: {graph:#?}");
    }
}

#[test]
fn a_circle_is_found_however_its_imports_are_spelt() {
    let folder = tempfile::tempdir().unwrap();
    for (path, code) in [
        ("one.rs", "use crate::{apart, two};"),
        ("two/deep.rs", "use super::super::three::Thing;\nuse super::apart;"),
        ("three/mod.rs", "fn call() { crate::exported() }"),
        ("lib.rs", "pub use self::one::exported;"),
        ("apart.rs", "// crate::one\nmod tests {\n    use super::*;\n}"),
    ] {
        let path = folder.path().join(path);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, code).unwrap();
    }
    let graph = imports(folder.path());
    let edges: [(_, &[_]); 5] = [
        ("apart", &[]),
        ("lib", &["one"]),
        ("one", &["apart", "two"]),
        ("three", &["lib"]),
        ("two", &["three"]),
    ];
    assert_eq!(graph, graph_of(&edges));
    assert_eq!(in_circles(&graph), ["lib", "one", "three", "two"]);
}
