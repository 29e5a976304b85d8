use busbench_text::{Language, Phrasebook};
use proc_macro2::{Spacing, TokenStream, TokenTree};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The tables whose keys descriptions put together. The makers' crate tests those.
const COMPUTED: [&str; 9] = [
    "cautions.",
    "other-reading.",
    "label.",
    "help.",
    "choice.",
    "summary.",
    "assumed.",
    "by-hand.",
    "undocumented.",
];
const MACROS: [&str; 2] = ["text", "tr"];

/// A message's key, and the names of its placeholders or of a call's arguments.
type Message = (String, BTreeSet<String>);

fn placeholders(language: Language) -> BTreeMap<String, BTreeSet<String>> {
    let names = |phrase: &str| {
        phrase
            .split('{')
            .skip(1)
            .filter_map(|rest| Some(rest.split_once(['|', '}'])?.0.into()))
            .collect()
    };
    Phrasebook::new(language)
        .phrases()
        .filter(|(_, phrase)| !phrase.is_empty())
        .map(|(key, phrase)| (key.into(), names(phrase)))
        .collect()
}

fn calls_below(folder: &Path) -> Vec<Message> {
    let mut found = Vec::new();
    for path in folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        if path.is_dir() && !path.ends_with("tests") {
            found.extend(calls_below(&path));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            found.extend(calls_in(
                std::fs::read_to_string(path).unwrap().parse().unwrap(),
            ));
        }
    }
    found
}

/// Every call of one of [`MACROS`], at any depth.
fn calls_in(code: TokenStream) -> Vec<Message> {
    let tokens: Vec<TokenTree> = code.into_iter().collect();
    let mut found = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        let TokenTree::Group(group) = token else {
            continue;
        };
        if let [.., TokenTree::Ident(name), TokenTree::Punct(bang)] = &tokens[..at]
            && MACROS.iter().any(|own| name == own)
            && bang.as_char() == '!'
            && let Some(message) = message_of(group.stream())
        {
            found.push(message);
        }
        found.extend(calls_in(group.stream()));
    }
    found
}

/// `None` for a call that passes on a key which it was given.
fn message_of(arguments: TokenStream) -> Option<Message> {
    let tokens: Vec<TokenTree> = arguments.into_iter().collect();
    let (mut key, mut names) = (None, BTreeSet::new());
    for argument in
        tokens.split(|token| matches!(token, TokenTree::Punct(comma) if comma.as_char() == ','))
    {
        match argument {
            [TokenTree::Literal(literal)] => {
                key = Some(literal.to_string().trim_matches('"').into())
            }
            [TokenTree::Ident(name), TokenTree::Punct(sign), ..]
                if sign.as_char() == '=' && sign.spacing() == Spacing::Alone =>
            {
                names.insert(name.to_string());
            }
            _ => {}
        }
    }
    Some((key?, names))
}

#[test]
fn a_call_is_credited_with_its_own_arguments_only() {
    let code =
        r#"f(text!("a"), text!("b", x = text!("c", y = 1)), z = 2); let w = tr!(words, "d");"#;
    let message =
        |key: &str, names: &[&str]| (key.into(), names.iter().map(|&name| name.into()).collect());
    assert_eq!(
        calls_in(code.parse().unwrap()),
        [
            message("a", &[]),
            message("b", &["x"]),
            message("c", &["y"]),
            message("d", &[])
        ]
    );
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
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let english = placeholders(Language::English);
    let calls = [
        calls_below(&root.join("crates")),
        calls_below(&root.join("web/src")),
    ]
    .concat();
    for (key, arguments) in &calls {
        assert_eq!(
            english.get(key),
            Some(arguments),
            "the placeholders and the arguments of {key}"
        );
    }
    let is_used = |key: &str| {
        COMPUTED.iter().any(|table| key.starts_with(table))
            || calls.iter().any(|(own, _)| own == key)
    };
    let unused: Vec<_> = english.keys().filter(|key| !is_used(key)).collect();
    assert_eq!(unused, [""; 0], "these keys are not used");
}

#[test]
fn every_plural_has_all_the_forms_of_its_language() {
    for language in Language::ALL {
        for (key, phrase) in Phrasebook::new(language).phrases() {
            for placeholder in phrase.split('{').skip(1) {
                let forms = placeholder.split('}').next().unwrap().matches('|').count();
                assert!(
                    [0, language.plural_forms()].contains(&forms),
                    "{language:?} {key}"
                );
            }
        }
    }
}
