//! The shape that `docs/architecture.md` describes.

use busbench_makers::Makers;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

const KNOW_NO_MAKER: [&str; 4] = [
    "crates/devices/src",
    "crates/master/src",
    "crates/sim/src",
    "web/src",
];
/// Besides the makers' and the families' own names.
const NICKNAMES: [&str; 4] = ["eco", "wad", "jp1", "ummc"];
/// The engine's modules, from the bottom up.
const LAYERS: [&str; 10] = [
    "error",
    "storage",
    "bus",
    "control",
    "environment",
    "connection",
    "module",
    "jobs",
    "engine",
    "session",
];

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// Each Rust file at or below `path`, with its text.
fn sources(path: &Path) -> Vec<(PathBuf, String)> {
    if path.is_dir() {
        path.read_dir()
            .unwrap()
            .flat_map(|entry| sources(&entry.unwrap().path()))
            .collect()
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        vec![(path.into(), std::fs::read_to_string(path).unwrap())]
    } else {
        Vec::new()
    }
}

fn general_sources() -> Vec<(PathBuf, String)> {
    KNOW_NO_MAKER
        .iter()
        .flat_map(|folder| sources(&root().join(folder)))
        .collect()
}

#[test]
fn no_maker_is_named_outside_its_folder() {
    let mut names: BTreeSet<String> = NICKNAMES.map(String::from).into();
    let catalog = Makers::built_in().catalog();
    for description in catalog.all().chain(catalog.library()) {
        names.insert(description.maker.to_lowercase());
        names.insert(description.family().name().into());
    }
    names.remove("");
    let mut found = Vec::new();
    for (path, source) in general_sources() {
        // HTML has an element called `pre`.
        let source = source
            .replace("<pre", "")
            .replace("</pre", "")
            .replace("\"pre\"", "")
            .to_lowercase();
        for word in source.split(|letter: char| !letter.is_alphanumeric()) {
            if names.contains(word) {
                found.push(format!("{word} in {}", path.display()));
            }
        }
    }
    assert_eq!(found, [""; 0]);
}

/// A key that means something to the engine is part of the format, and is documented with it.
#[test]
fn no_makers_own_key_is_used_outside_its_folder() {
    let manual = std::fs::read_to_string(root().join("docs/descriptions.md")).unwrap();
    let (_, section) = manual.split_once("## Names with a meaning").unwrap();
    let general = section.split("\n## ").next().unwrap();
    let catalog = Makers::built_in().catalog();
    let names = catalog
        .all()
        .flat_map(|description| description.params())
        .map(|param| param.name.as_str());
    // One plain word, such as "mode", may be anything.
    let own: BTreeSet<&str> = names
        .filter(|name| name.contains(['_', '.']) && !general.contains(&format!("`{name}`")))
        .collect();
    assert!(own.contains("order_code"));
    let mut found = Vec::new();
    for (path, source) in general_sources() {
        for key in &own {
            if source.split('"').any(|literal| is_key(literal, key)) {
                found.push(format!("{key} in {}", path.display()));
            }
        }
    }
    assert_eq!(found, [""; 0]);
}

/// Whether `literal` is `key`, or that of its label or of one channel.
fn is_key(literal: &str, key: &str) -> bool {
    literal
        .strip_suffix(key)
        .is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
}

#[test]
fn the_engines_imports_point_down() {
    let engine = root().join("crates/master/src");
    let mut upward = Vec::new();
    for (path, source) in sources(&engine) {
        let top = path.strip_prefix(&engine).unwrap().iter().next().unwrap();
        let layer = top.to_str().unwrap().trim_end_matches(".rs");
        if layer == "lib" {
            continue;
        }
        let height = LAYERS.iter().position(|own| *own == layer).expect(layer);
        let code = source
            .lines()
            .filter(|line| !line.trim_start().starts_with("//"));
        for used in code.flat_map(|line| line.split("crate::").skip(1)) {
            if !LAYERS[..=height]
                .iter()
                .any(|lower| used.starts_with(&format!("{lower}::")))
            {
                upward.push(format!("crate::{used} in {}", path.display()));
            }
        }
    }
    assert_eq!(upward, [""; 0]);
}

/// The console alone sends writes of its own, which the user has typed as frames.
#[test]
fn only_the_write_path_builds_and_sends_writes() {
    let engine = root().join("crates/master/src");
    let is_allowed = |path: &Path| {
        ["bus", "module/write", "jobs/console.rs"]
            .iter()
            .any(|own| path.starts_with(engine.join(own)))
    };
    let writing: Vec<PathBuf> = sources(&engine)
        .into_iter()
        .filter(|(_, source)| source.contains("Ask::write(") || source.contains(".write_query("))
        .map(|(path, _)| path)
        .collect();
    assert!(!writing.is_empty());
    let strays: Vec<&PathBuf> = writing.iter().filter(|path| !is_allowed(path)).collect();
    assert!(strays.is_empty(), "{strays:?}");
}
