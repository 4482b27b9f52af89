//! The imports between the crate's modules agree with the layers that `lib.rs` declares.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

fn source_of(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| source_of(&entry.unwrap().path())).collect(),
        Err(_) => fs::read_to_string(path.with_extension("rs")).unwrap(),
    }
}

/// The first name of each path that starts at the crate's root.
fn imports(source: &str) -> BTreeSet<String> {
    let code: String = source.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let first_name = |path: &str| path.trim().chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect();
    let names = |rest: &str| match rest.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().split(',').map(first_name).collect(),
        None => vec![first_name(rest)],
    };
    code.split("crate::").skip(1).flat_map(names).collect()
}

#[test]
fn modules_import_downwards_and_in_no_circle() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let root = source_of(&folder.join("lib"));
    let mut layers = BTreeMap::new();
    for (layer, paragraph) in root.split("\n\n").enumerate() {
        let modules = paragraph.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';'));
        layers.extend(modules.map(|module| (module.to_owned(), layer)));
    }
    let mut graph = BTreeMap::new();
    for (module, layer) in &layers {
        let mut used = imports(&source_of(&folder.join(module)));
        used.retain(|other| other != module && layers.contains_key(other));
        for other in &used {
            assert!(layers[other] >= *layer, "{module} imports {other}, which is in a layer above it");
        }
        graph.insert(module, used);
    }
    assert!(graph[&"device".to_owned()].contains("queue"), "the imports were not found");
    while let Some(&leaf) = graph.keys().find(|&module| graph[module].iter().all(|other| !graph.contains_key(other))) {
        graph.remove(leaf);
    }
    assert!(graph.is_empty(), "these import a circle, or are part of it: {:?}", graph.keys());
}
