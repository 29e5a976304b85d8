use busbench_text::{Language, Phrasebook};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The tables whose keys descriptions put together. The devices crate tests those.
const COMPUTED: [&str; 6] = [
    "label.",
    "help.",
    "choice.",
    "summary.",
    "assumed.",
    "undocumented.",
];

/// Each key, with the names of its placeholders.
fn placeholders(language: Language) -> BTreeMap<String, BTreeSet<String>> {
    let names = |phrase: &str| {
        phrase
            .split('{')
            .skip(1)
            .filter_map(|rest| Some(rest.split_once('}')?.0.into()))
            .collect()
    };
    Phrasebook::new(language)
        .phrases()
        .filter(|(_, phrase)| !phrase.is_empty())
        .map(|(key, phrase)| (key.into(), names(phrase)))
        .collect()
}

/// Each `text!` and `tr!` below `folder`, as its key and the source that follows it.
fn uses(folder: &Path, found: &mut Vec<(String, String)>) {
    for path in std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        if path.is_dir() && !path.ends_with("tests") {
            uses(&path, found);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let source = std::fs::read_to_string(path).unwrap();
            let code: String = source
                .lines()
                .filter(|line| !line.trim_start().starts_with("//"))
                .map(str::trim)
                .collect();
            for (at, call) in ["text!(\"", "tr!(\""]
                .into_iter()
                .flat_map(|call| code.match_indices(call))
            {
                let is_own = !code[..at].ends_with(char::is_alphanumeric);
                found.extend(
                    code[at + call.len()..]
                        .split_once('"')
                        .filter(|_| is_own)
                        .map(|(key, rest)| (key.into(), rest.chars().take(600).collect())),
                );
            }
        }
    }
}

#[test]
fn every_language_has_every_key_with_the_same_placeholders() {
    let english = placeholders(Language::English);
    for language in Language::ALL {
        let own = placeholders(language);
        let differing: BTreeSet<_> = english
            .keys()
            .chain(own.keys())
            .filter(|key| english.get(*key) != own.get(*key))
            .collect();
        assert!(differing.is_empty(), "{language:?}: {differing:?}");
    }
}

#[test]
fn the_code_and_the_english_files_agree() {
    let (root, english, mut found) = (
        Path::new(env!("CARGO_MANIFEST_DIR")).join("../.."),
        placeholders(Language::English),
        Vec::new(),
    );
    ["crates", "web/src"]
        .iter()
        .for_each(|folder| uses(&root.join(folder), &mut found));
    for (key, arguments) in &found {
        let names = english
            .get(key)
            .unwrap_or_else(|| panic!("{key} is missing"));
        assert!(
            names
                .iter()
                .all(|name| arguments.contains(&format!("{name} = "))),
            "{key} needs {names:?}"
        );
    }
    let is_unused = |key: &&String| {
        !COMPUTED.iter().any(|table| key.starts_with(table))
            && !found.iter().any(|(own, _)| own == *key)
    };
    assert_eq!(
        english.keys().filter(is_unused).collect::<Vec<_>>(),
        [""; 0],
        "these keys are not used"
    );
}
