//! The translations against `locales/glossary.toml`.

use busbench_text::document::Node;
use busbench_text::{Language, Phrasebook};
use std::collections::BTreeMap;

const TRANSLATIONS: [Language; 2] = [Language::Ukrainian, Language::Russian];

fn glossary() -> Node {
    Node::parse(include_str!("../../../locales/glossary.toml")).unwrap()
}

fn list<'a>(table: &'a Node, key: &str) -> Vec<&'a str> {
    let items = table.require(key).unwrap().items();
    items.iter().map(|item| item.text().unwrap()).collect()
}

/// Each phrase in lower case, without the names of its placeholders and without file syntax.
fn prose(language: Language) -> BTreeMap<String, String> {
    let without_names = |phrase: &str| -> String {
        let mut parts = phrase.split('{');
        let start = parts.next().unwrap_or_default();
        let rest = parts.map(|part| part.trim_start_matches(|letter| !matches!(letter, '|' | '}')));
        [start].into_iter().chain(rest).collect()
    };
    Phrasebook::new(language)
        .phrases()
        .map(|(key, phrase)| {
            let phrase = without_names(phrase).replace("modbus = REGISTER", "");
            (key.into(), phrase.to_lowercase())
        })
        .collect()
}

#[test]
fn each_term_has_one_translation() {
    let (glossary, english) = (glossary(), prose(Language::English));
    let mut slips = Vec::new();
    for language in TRANSLATIONS {
        let rules = glossary.require(language.tag()).unwrap();
        let terms = rules.require("terms").unwrap().entries().unwrap();
        for (key, phrase) in prose(language) {
            for (term, stem) in terms {
                if english[&key].contains(term) && !phrase.contains(stem.text().unwrap()) {
                    slips.push(format!("{language:?} {key}: {term}"));
                }
            }
            for word in list(rules, "avoid") {
                if phrase.contains(word) {
                    slips.push(format!("{language:?} {key}: {word}"));
                }
            }
        }
    }
    assert_eq!(slips, [""; 0]);
}

#[test]
fn units_have_their_international_symbols() {
    let glossary = glossary();
    let (symbols, after_number) = (
        list(&glossary, "avoid-symbols"),
        list(&glossary, "avoid-after-number"),
    );
    let mut slips = Vec::new();
    for language in TRANSLATIONS {
        for (key, phrase) in Phrasebook::new(language).phrases() {
            let mut words = phrase.split(|letter: char| !letter.is_alphabetic());
            let has_symbol = words.any(|word| symbols.contains(&word));
            let has_letter = after_number
                .iter()
                .any(|letter| is_used_as_unit(phrase, letter));
            if has_symbol || has_letter {
                slips.push(format!("{language:?} {key}"));
            }
        }
    }
    assert_eq!(slips, [""; 0]);
}

fn is_used_as_unit(phrase: &str, letter: &str) -> bool {
    let words: Vec<&str> = phrase.split_whitespace().collect();
    let is_number = |word: &str| {
        word == "{seconds}"
            || word.trim_start_matches('+').parse::<f64>().is_ok() && !word.ends_with('.')
    };
    let follows_number = words
        .windows(2)
        .any(|pair| is_number(pair[0]) && pair[1].trim_end_matches([',', '.', ')']) == letter);
    follows_number || phrase.ends_with(&format!(", {letter}"))
}
