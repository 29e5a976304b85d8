//! `busbench check`.

use crate::Result;
use crate::files::{self, Descriptions, english};
use busbench_devices::import::{Numbering, RegisterList};
use busbench_devices::{Catalog, Cell, Description, Values};
use busbench_master::Site;
use busbench_text::{Text, file, number};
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
        let text = file::decode(bytes)?.to_lowercase();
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
            RegisterList::from_file(bytes).and_then(|list| list_registers(&list, &catalog))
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

fn list_registers(
    list: &RegisterList,
    catalog: &Catalog,
) -> std::result::Result<Vec<String>, Text> {
    let numberings = list.numberings();
    let name = |numbering: Numbering| match numbering {
        Numbering::FromZero => "from 0",
        Numbering::FromOne => "from 1",
        Numbering::Modicon => "4xxxx",
    };
    // Whatever is wrong under the likeliest numbering is wrong with the file.
    let likeliest = numberings.last().copied().unwrap_or(Numbering::FromZero);
    catalog.parse(&list.to_description("check", likeliest, Default::default())?)?;
    let mut lines = vec![format!("Register list, registers: {}", list.0.len())];
    for register in &list.0 {
        let places = numberings.iter().filter_map(|&numbering| {
            let (table, start) = register.place(numbering).ok()?;
            Some(format!(
                "{} ({})",
                Cell::Registers {
                    table,
                    start,
                    count: 1
                },
                name(numbering)
            ))
        });
        let access = if register.writable {
            "read-write"
        } else {
            "read-only"
        };
        let scale = format!("{} {}", number::shortest(register.scale), register.unit);
        lines.push(format!(
            "  {}: {} × {}, {access}, at {}",
            register.name,
            register.type_name,
            scale.trim_end(),
            places.collect::<Vec<_>>().join(" or ")
        ));
    }
    if numberings.len() > 1 {
        lines.push("The file does not say how it numbers its registers. The import asks.".into());
    }
    Ok(lines)
}
