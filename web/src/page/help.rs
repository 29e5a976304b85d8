//! What a technician needs to know on site, with no network.

use super::prelude::*;

pub fn screen() -> AnyView {
    let topics = [
        (tr!("guidebook.start"), tr!("guidebook.start-text")),
        (tr!("guidebook.scan"), tr!("guidebook.scan-text")),
        (tr!("guidebook.control"), tr!("guidebook.control-text")),
        (
            tr!("guidebook.calibration"),
            tr!("guidebook.calibration-text"),
        ),
        (tr!("guidebook.site"), tr!("guidebook.site-text")),
        (tr!("guidebook.keys"), tr!("guidebook.keys-text")),
    ];
    let cards = topics.map(|(name, text)| {
        card(
            name,
            text.lines().map(|line| paragraph(line.into())).collect(),
        )
    });
    let about = tr!("guidebook.about", version = env!("CARGO_PKG_VERSION"));
    stack(vec![
        title(plain(tr!("nav.help"))),
        note(Tone::Info, tr!("welcome.untested")),
        block("columns", cards.into()),
        hint(about),
    ])
}
