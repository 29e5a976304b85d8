//! Generates `docs/modules.md`. After changing a description, run the tests with `UPDATE_DOCS=1`.

use crate::{CATALOG, english};
use busbench_devices::{Access, Description, Kind, Param, Role, Values};
use busbench_protocol::Protocol;

const INTRODUCTION: &str = "\
# Module reference

Generated from the descriptions in `crates/makers`. No entry has been checked on real hardware.
**Assumed** marks a reading that no manual confirms either; [Check this unit](hardware-checklist.md) tests them.

Register numbers are decimal, as on the wire. ObjectNet places are `object:property`. A channel's row shows the first
channel's key and place. A *level* is in the unit of the channel's range. A *stated* value is kept by the app, because
the module cannot tell it.
";

fn accepts(param: &Param) -> String {
    match &param.kind {
        Kind::Choice(choices) => choices
            .iter()
            .map(|choice| format!("`{}`", choice.name))
            .collect::<Vec<_>>()
            .join(", "),
        Kind::Level => "level".into(),
        Kind::Flag | Kind::InvertedFlag => "true, false".into(),
        Kind::Number if param.role == Role::Command => String::new(),
        Kind::Number => param.range(&Values::default()).map_or_else(
            || format!("number {}", param.unit),
            |range| range.to_string(),
        ),
        Kind::Text | Kind::Hex | Kind::Version => "text".into(),
    }
}

fn place(param: &Param, protocol: Protocol) -> String {
    let Some(place) = param.place(protocol) else {
        return String::new();
    };
    let bits = place.bits.map(|bits| {
        if bits.low == bits.high {
            format!(", bit {}", bits.low)
        } else {
            format!(", bits {}–{}", bits.low, bits.high)
        }
    });
    format!(
        "`{}`{}{}",
        place.cell,
        bits.unwrap_or_default(),
        if param.select.is_some() {
            ", after a selector"
        } else {
            ""
        }
    )
}

fn section(description: &Description) -> String {
    let name = if description.is_catch_all() {
        format!("Other {} models", description.maker)
    } else {
        description.model.clone()
    };
    let channels = &description.channels.numbers;
    let mut text = format!(
        "\n## {name}\n\n{}. {}.",
        description.maker,
        english(&description.summary)
    );
    if !channels.is_empty() {
        text += &format!(" Channels {}–{}.", channels.start, channels.end - 1);
    }
    if let Some(accuracy) = description.accuracy {
        text += &format!(" Stated accuracy {accuracy} %.");
    }
    let protocols: String = description
        .protocols
        .iter()
        .map(|protocol| format!(" {protocol} |"))
        .collect();
    text += &format!(
        "\n\n| Key | Meaning | Access | Values |{protocols}\n|---|---|---|---|{}\n",
        "---|".repeat(description.protocols.len())
    );
    for param in description.params().iter().filter(|param| {
        param.role != Role::Internal
            && param
                .channel
                .is_none_or(|channel| channel == channels.start)
    }) {
        let access = match (param.role, param.access) {
            (Role::Command, _) => "command",
            (_, Access::Read | Access::Learned) => "read",
            (Role::Line, _) => "re-address",
            (_, Access::Stated) => "stated",
            _ => "write",
        };
        let places: String = description
            .protocols
            .iter()
            .map(|&protocol| format!(" {} |", place(param, protocol)))
            .collect();
        let mark = if param.assumed.is_some() {
            " (**assumed**)"
        } else {
            ""
        };
        text += &format!(
            "| `{}` | {}{mark} | {access} | {} |{places}\n",
            param.key,
            english(&param.label),
            accepts(param).trim_end()
        );
    }
    for (heading, items) in [
        ("Assumed", description.assumptions()),
        (
            "Undocumented or not available",
            description.undocumented.iter().collect(),
        ),
        ("Sources", description.sources.iter().collect()),
    ] {
        if !items.is_empty() {
            text += &format!("\n**{heading}**\n\n");
        }
        text.extend(items.iter().map(|item| format!("- {}\n", english(item))));
    }
    text
}

#[test]
fn the_module_reference_is_current() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/modules.md");
    let sections: String = CATALOG
        .all()
        .chain(CATALOG.library())
        .map(|description| section(description))
        .collect();
    let reference = format!("{INTRODUCTION}{sections}");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(path, &reference).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).unwrap() == reference,
        "docs/modules.md is out of date: run the tests with UPDATE_DOCS=1"
    );
}
