//! `busbench check`.

use crate::Result;
use crate::files::{self, Descriptions, english};
use crate::import::asking;
use busbench_devices::{Catalog, Description, Values, table_name};
use busbench_lists::{Answers, Book, Direction, Import, Numbering, Outcome, Role};
use busbench_master::Site;
use busbench_protocol::modbus::Table;
use busbench_text::document::at_line;
use busbench_text::{Text, file, number, text};
use std::io::Write;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Options {
    file: PathBuf,
    #[command(flatten)]
    descriptions: Descriptions,
}

pub fn run(options: &Options) -> Result<()> {
    let catalog = options.descriptions.catalog()?;
    let is_toml = options
        .file
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
    let lines = files::read(&options.file, |bytes| {
        // A register list may be a workbook, or in a code page that the other files may not have.
        let text = match file::decode(bytes) {
            Ok(text) => text.to_lowercase(),
            Err(cause) if is_toml => return Err(cause),
            Err(_) => String::new(),
        };
        let opens_with = |key| {
            text.lines().any(|line| {
                line.trim_start()
                    .trim_start_matches(['"', '\''])
                    .starts_with(key)
            })
        };
        if opens_with("busbench_description") {
            catalog
                .parse_file(bytes)
                .map(|description| describe(&description))
        } else if opens_with("busbench_site") || is_toml {
            Site::from_file(bytes, &catalog).map(|site| list_site(&site, &catalog))
        } else {
            list_registers(bytes)
        }
    })?;
    let report: String = lines
        .into_iter()
        .map(|line| english(&line.into()) + "\n")
        .collect();
    // A reader such as `head` may stop early, which is no fault of the file.
    std::io::stdout().write_all(report.as_bytes()).ok();
    Ok(())
}

fn list_site(site: &Site, catalog: &Catalog) -> Vec<String> {
    let mut lines = vec![format!(
        "Site file “{}”, modules: {}",
        site.name,
        site.modules.len()
    )];
    for module in &site.modules {
        lines.push(format!(
            "{} at {} {}",
            module.model.as_deref().unwrap_or("Unknown device"),
            module.station,
            module.labels.module.name
        ));
        lines.extend(
            module.labels.channels.iter().map(|(channel, label)| {
                format!("  channel {channel}: {} {}", label.name, label.note)
            }),
        );
        let Some(description) = module.model.as_ref().and_then(|model| catalog.get(model)) else {
            continue;
        };
        let known = module.known(description);
        let settings = description
            .settings()
            .filter(|param| module.settings.contains(&param.key));
        lines.extend(settings.map(|param| {
            format!(
                "  {} = {}",
                param.key,
                english(&param.show(known.get(&param.key), &known))
            )
        }));
    }
    lines.iter().map(|line| line.trim_end().into()).collect()
}

fn describe(description: &Description) -> Vec<String> {
    let recognition = if description.evidence.is_empty() {
        "chosen by hand"
    } else {
        "recognised in scans"
    };
    let head = format!(
        "Description of {}, {recognition}, parameters: {}",
        description.model,
        description.params().len()
    );
    let params = description.params().iter().map(|param| {
        let places: Vec<String> = description
            .protocols
            .iter()
            .filter_map(|&protocol| Some(param.place(protocol)?.cell.to_string()))
            .collect();
        let limits = param
            .range(&Values::default())
            .map_or(param.unit.clone(), |range| range.to_string());
        let scale = number::shortest(param.scale);
        let line = format!(
            "  {} “{}”: {:?}, {:?}, {}, {:?} × {scale} {limits}",
            param.key,
            english(&param.label),
            param.role,
            param.access,
            places.join(", "),
            param.wire_type
        );
        line.trim_end().into()
    });
    [head].into_iter().chain(params).collect()
}

/// Each row under every numbering that it fits, since nobody is asked.
fn list_registers(bytes: &[u8]) -> std::result::Result<Vec<String>, Text> {
    let mut book = Book::of_file(bytes)?;
    let import = Import::new(book.sheets.swap_remove(book.likeliest()));
    if let (Some(cause), Some(last)) = (import.cut_off(), import.rows().last()) {
        return Err(at_line(last.line, cause));
    }
    let (listing, evident) = (import.listing(), import.evident_answers());
    let numberings = evident
        .numbering
        .map_or(Numbering::ALL.to_vec(), |only| vec![only]);
    let under = |numbering| Answers {
        numbering: Some(numbering),
        table: Some(Table::Holding),
        scale: evident.scale.or(Some(Direction::Multiplies)),
        ..evident.clone()
    };
    let (mut registers, mut left_out) = (Vec::new(), Vec::new());
    for (index, row) in import.rows().iter().enumerate() {
        let outcomes: Vec<_> = numberings
            .iter()
            .map(|&numbering| (numbering, listing.outcome(index, &under(numbering))))
            .collect();
        let cause = match (register_line(&outcomes), &outcomes[0].1) {
            (Some(line), _) => {
                registers.push(line);
                continue;
            }
            (None, Outcome::Skipped(cause)) => english(cause),
            (None, Outcome::Waiting(question)) => asking(question),
            (None, _) => continue,
        };
        left_out.push(format!("Line {} is left out. {cause}", row.line));
    }
    if registers.is_empty() {
        return Err(left_out
            .first()
            .filter(|_| import.roles().contains(&Some(Role::Address)))
            .map_or(text!("import.no-rows"), Text::from));
    }
    let mut lines = vec![format!("Register list, registers: {}", registers.len())];
    lines.extend(registers.into_iter().chain(left_out));
    if numberings.len() > 1 {
        lines.push("The file does not say how it numbers its registers. The import asks.".into());
    }
    Ok(lines)
}

/// `None` for a row that is taken under no numbering.
fn register_line(outcomes: &[(Numbering, Outcome)]) -> Option<String> {
    let (mut places, mut taken) = (Vec::new(), None);
    for (numbering, outcome) in outcomes {
        if let Outcome::Taken(entry) = outcome {
            let name = match numbering {
                Numbering::FromZero => "from 0",
                Numbering::FromOne => "from 1",
                Numbering::Modicon => "4xxxx",
            };
            places.push(format!(
                "{} {} ({name})",
                table_name(entry.table),
                entry.register
            ));
            taken.get_or_insert(entry);
        }
    }
    let entry = taken?;
    let scale = format!("{} {}", number::shortest(entry.scale), entry.unit);
    let access = if entry.is_writable {
        "read-write"
    } else {
        "read-only"
    };
    Some(format!(
        "  {}: {} × {}, {access}, at {}",
        entry.name,
        entry.shape.name(),
        scale.trim_end(),
        places.join(" or ")
    ))
}
