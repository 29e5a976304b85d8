use crate::{CATALOG, english, seeded};
use busbench_text::Text;
use proptest::prelude::*;

#[test]
fn every_word_of_every_built_in_description_is_in_the_phrasebook() {
    for description in CATALOG
        .all()
        .chain(CATALOG.library())
        .chain(CATALOG.name_plates())
    {
        let mut words = vec![&description.summary];
        words.extend(description.assumptions());
        words.extend(description.undocumented.iter().chain(&description.cautions));
        for param in description.params() {
            words.push(&param.label);
            words.extend(&param.help);
            words.extend(param.choices().iter().map(|choice| &choice.label));
        }
        for text in words {
            let is_missing = matches!(text, Text::Message(key, _) if english(text) == *key);
            assert!(!is_missing, "{}: {text:?}", description.model);
        }
        assert!(
            description.settings().all(|setting| setting.help.is_some()),
            "{}",
            description.model
        );
    }
}

#[test]
fn a_built_in_model_cannot_be_replaced() {
    let impostor = CATALOG
        .parse("busbench_description = 1\nmodel = \"rio-ao6\"\n[end]")
        .unwrap();
    assert!(
        CATALOG
            .clone()
            .add(impostor)
            .unwrap_err()
            .mentions("description.built-in")
    );
}

/// Users' files of version 1 may hold any of these names.
#[test]
fn every_released_family_and_include_still_loads() {
    let parse = |entry: String| {
        let source = format!("busbench_description = 1\nmodel = \"Mine\"\n{entry}\n[end]");
        CATALOG.parse(&source)
    };
    for family in [
        "akon",
        "wad-ao",
        "wad-eco",
        "wad-step",
        "rio",
        "pre",
        "pre-4ao",
        "pre-temperature",
    ] {
        assert_eq!(
            parse(format!("family = \"{family}\""))
                .unwrap()
                .family()
                .name(),
            family
        );
    }
    let models = "pre-4ao pre-8ai pre-8ti pre-8tr pre-4ti pre-4tr pre-4ai-2ao pre-other rio-ao6 \
        wad-ao16-eco wad-ao-bus wad-ao6-bus wad-step-bus wad-aik-bus akon-other";
    for model in models.split(' ') {
        assert!(
            !parse(format!("include = \"{model}\""))
                .unwrap()
                .params()
                .is_empty(),
            "{model}"
        );
    }
    // A part may leave places open for the file that includes it, but it is there.
    let is_missing = |part: &str| {
        parse(format!("include = \"{part}\""))
            .is_err_and(|cause| cause.mentions("description.no-part"))
    };
    for part in "akon akon-outputs wad-ao pre pre-framing pre-watchdog pre-temperature".split(' ') {
        assert!(!is_missing(part), "{part}");
    }
    assert!(is_missing("pre-9xx"));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_mangled_description_loads_or_says_why_not(
        line: prop::sample::Index,
        value in r#"-1|0|65535|4294967296|1e300|""|"x"|\[\]|\[1, 0\]|\{\}|true"#,
    ) {
        let source = include_str!("../../src/microl/descriptions/rio-ao6.toml");
        let mut lines: Vec<String> = source.lines().map(String::from).collect();
        let line = line.index(lines.len());
        if let Some((key, _)) = lines[line].rsplit_once(" = ") {
            lines[line] = format!(
                "{key} = {value}{}",
                if key.contains('{') { " }" } else { "" }
            );
        }
        match CATALOG.parse(&lines.join("\n")) {
            Ok(description) => {
                let params: Vec<_> = description.params().iter().collect();
                prop_assert!(
                    !description
                        .plan(description.protocols[0], &params)
                        .is_empty()
                );
            }
            Err(cause) => prop_assert!(english(&cause).ends_with('.')),
        }
    }
}
