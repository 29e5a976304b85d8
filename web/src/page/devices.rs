//! The user's own descriptions, loaded from a file or made from a register list.

use super::prelude::*;
use busbench_devices::import::{Numbering, Register, RegisterList};
use busbench_devices::{Cell, Description};
use busbench_protocol::ByteOrder;

const EXAMPLE: &str = include_str!("../../../samples/description-v1.toml");
const ROWS_PREVIEWED: usize = 100;

pub fn screen() -> AnyView {
    let actions = row(vec![
        file_button(tr!("devices.load"), ".toml,.txt", async |_, bytes| {
            add(bytes).await
        }),
        file_button(
            tr!("devices.import"),
            ".csv,.tsv,.txt",
            async |name, bytes| {
                let list = RegisterList::from_file(&bytes)?;
                open_dialog(tr!("devices.import-title"), move || {
                    preview(
                        name.rsplit_once('.').map_or(&*name, |(stem, _)| stem),
                        list.clone(),
                    )
                });
                Ok(())
            },
        ),
        Button::new(tr!("devices.example"))
            .class("quiet")
            .on(|| browser::download("example-description", "toml", EXAMPLE)),
    ]);
    let list = keyed(
        || app().descriptions.get(),
        |descriptions| {
            let line = |(key, source): (String, String)| {
                let description = Description::parse(&source).ok()?;
                let recognition = if description.evidence.is_empty() {
                    tr!("devices.by-hand")
                } else {
                    tr!("devices.in-scans")
                };
                let model = description.model.clone();
                let delete = move || {
                    let key = key.clone();
                    confirm(
                        tr!("page.delete"),
                        tr!("page.delete"),
                        || paragraph(tr!("devices.delete-help")),
                        async move || calls::discard(key.clone()).await,
                    );
                };
                let actions = vec![
                    Button::new(tr!("devices.save"))
                        .on(move || browser::download(&model, "toml", &source)),
                    Button::new(tr!("page.delete")).class("quiet").on(delete),
                ];
                Some(vec![
                    plain(description.model.clone()),
                    plain(description.params().len().to_string()),
                    plain(recognition),
                    row(actions),
                ])
            };
            match descriptions
                .into_iter()
                .filter_map(line)
                .collect::<Vec<_>>()
            {
                lines if lines.is_empty() => hint(tr!("devices.none")),
                lines => table(
                    vec![
                        tr!("record.model"),
                        tr!("devices.parameters"),
                        tr!("devices.recognition"),
                        String::new(),
                    ],
                    lines,
                ),
            }
        },
    );
    stack(vec![
        title(plain(tr!("nav.devices"))),
        paragraph(tr!("devices.help")),
        actions,
        list,
    ])
}

async fn add(bytes: Vec<u8>) -> Result<()> {
    let model = calls::add_description(bytes).await?;
    close_dialog();
    app().toast(Tone::Good, text!("devices.added", model = model));
    Ok(())
}

fn preview(name: &str, list: RegisterList) -> AnyView {
    let (model, order, possible) = (
        RwSignal::new(name.to_string()),
        RwSignal::new(ByteOrder::Big),
        list.numberings(),
    );
    // Where the file could mean several things, nothing is chosen for the user.
    let numbering = RwSignal::new(possible.first().copied().filter(|_| possible.len() == 1));
    let names = [
        tr!("devices.from-zero"),
        tr!("devices.from-one"),
        tr!("devices.modicon"),
    ];
    let numberings = Numbering::ALL
        .into_iter()
        .zip(names)
        .filter(|(own, _)| possible.len() != 1 || possible.contains(own))
        .map(|(own, name)| (Some(own), name));
    let orders = ByteOrder::ALL
        .into_iter()
        .zip(["ABCD", "DCBA", "CDAB", "BADC"])
        .map(|(order, letters)| (order, format!("{} ({letters})", order.name())));
    let fields = block(
        "fields",
        vec![
            labelled_input(tr!("record.model"), model),
            select(
                tr!("devices.numbering"),
                [(None, tr!("devices.choose"))]
                    .into_iter()
                    .chain(numberings)
                    .collect(),
                numbering,
            ),
            if list.has_long_values() {
                select(tr!("devices.order"), orders.collect(), order)
            } else {
                nothing()
            },
        ],
    );
    let own = list.clone();
    let rows = keyed(
        move || numbering.get(),
        move |numbering| {
            let line = |register: &Register| {
                let place = match numbering.map(|numbering| register.place(numbering)) {
                    None => plain("?"),
                    Some(Ok((table, start))) => plain(
                        Cell::Registers {
                            table,
                            start,
                            count: 1,
                        }
                        .to_string(),
                    ),
                    Some(Err(cause)) => badge(Tone::Bad, say(&cause)),
                };
                let scale = format!("× {} {}", number::shortest(register.scale), register.unit);
                vec![
                    plain(register.name.clone()),
                    plain(register.address.to_string()),
                    place,
                    plain(register.type_name),
                    plain(scale),
                    plain(if register.writable { "rw" } else { "r" }),
                ]
            };
            let headings = vec![
                tr!("record.name"),
                tr!("devices.listed"),
                tr!("devices.on-wire"),
                tr!("devices.type"),
                tr!("devices.scale"),
                tr!("devices.access"),
            ];
            block(
                "tall",
                vec![table(
                    headings,
                    own.0.iter().take(ROWS_PREVIEWED).map(line).collect(),
                )],
            )
        },
    );
    let count = hint(tr!("devices.count", count = list.0.len()));
    let import = Button::new(tr!("devices.import-now"))
        .primary()
        .disabled(move || numbering.get().is_none())
        .run(async move || {
            add(list
                .to_description(
                    &model.get(),
                    numbering.get().unwrap_or(Numbering::FromZero),
                    order.get(),
                )?
                .into_bytes())
            .await
        });
    all(vec![
        fields,
        hint(tr!("devices.numbering-help")),
        rows,
        count,
        block("row actions", vec![import]),
    ])
}
