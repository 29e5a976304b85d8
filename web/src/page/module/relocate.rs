//! The dialog that changes a module's address, line settings or protocol.

use crate::page::prelude::*;
use busbench_devices::Family;
use busbench_master::Relocation;
use busbench_protocol::Station;

/// `begun` is the target of a change that is under way, and how far it has come.
pub fn relocate_to(id: ModuleId, begun: Option<(Station, Relocation)>) {
    let Some((module, description)) = app()
        .module(id)
        .and_then(|module| Some((module.clone(), describe(module.description.as_ref()?)?)))
    else {
        return;
    };
    open_dialog(
        tr!("relocate.title", module = super::name_of(&module)),
        move || {
            let (target, outcome) = begun.unzip();
            let (form_fields, outcome) = (
                StationForm::new(target.unwrap_or(module.station)),
                RwSignal::new(outcome),
            );
            let is_rio = description.family == Some(Family::Rio);
            let change = move || {
                Button::new(tr!("relocate.change"))
                    .submit()
                    .writes()
                    .run(async move || {
                        match calls::relocate(id, form_fields.station()?).await? {
                            Relocation::Done => arrive(id),
                            other => drop(outcome.try_set(Some(other))),
                        }
                        Ok(())
                    })
            };
            let guidance = keyed(
                move || outcome.get(),
                move |outcome| match outcome {
                    Some(Relocation::AfterPowerCycle) => {
                        let look = Button::new(tr!("unfinished.look")).primary().run(async || {
                            let key = app()
                                .library
                                .read()
                                .unfinished
                                .iter()
                                .rfind(|item| !item.is_calibration)
                                .map(|item| item.key.clone());
                            look_again(key.unwrap_or_default()).await
                        });
                        let todo = if is_rio {
                            vec![tr!("relocate.remove-jumper"), tr!("relocate.then-look")]
                        } else {
                            vec![tr!("relocate.cycle"), tr!("relocate.then-look")]
                        };
                        all(vec![
                            note(Tone::Good, tr!("relocate.after-power-cycle")),
                            steps(todo),
                            block("row actions", vec![look]),
                        ])
                    }
                    _ => {
                        let advice = match description.family {
                            Some(Family::Rio) => all(vec![
                                note(
                                    if outcome.is_some() {
                                        Tone::Warning
                                    } else {
                                        Tone::Info
                                    },
                                    tr!("relocate.needs-jumper"),
                                ),
                                steps(vec![
                                    tr!("relocate.fit-jumper"),
                                    tr!("relocate.only-one"),
                                    tr!("relocate.then-change"),
                                ]),
                            ]),
                            Some(family) if family.is_akon() => hint(tr!("relocate.akon-saves")),
                            _ => folded(
                                tr!("relocate.pre-reset-title"),
                                paragraph(tr!("relocate.pre-reset")),
                            ),
                        };
                        all(vec![
                            advice,
                            block(
                                "row actions",
                                vec![Button::new(tr!("page.cancel")).on(close_dialog), change()],
                            ),
                        ])
                    }
                },
            );
            form(
                "stack",
                vec![
                    paragraph(tr!("relocate.now", station = place_name(module.station))),
                    form_fields.view(Some(description), true),
                    guidance,
                    jumper_shortcut(id, is_rio),
                ],
            )
        },
    );
}

/// The simulator's panel is behind the dialog, so its jumper is offered here.
fn jumper_shortcut(id: ModuleId, is_rio: bool) -> AnyView {
    if !is_rio || app().medium.get() != Some(busbench_link::Medium::Simulator) {
        return nothing();
    }
    let simulated = RwSignal::new(None);
    let set = move |label, fitted| {
        Button::new(label).run(async move || {
            let (modules, station) = (
                calls::simulator_panel(None).await?.modules,
                app().module(id).map(|module| module.station),
            );
            let own = simulated.get().or(modules
                .iter()
                .find(|(_, model, own)| model == "RIO-AO6" && Some(*own) == station)
                .map(|(id, ..)| *id));
            simulated.try_set(own);
            calls::simulator_act(busbench_sim::Action::Jumper(own.unwrap_or(0), fitted)).await
        })
    };
    row(vec![
        span("hint", plain(tr!("top.simulator"))),
        set(tr!("sim.fit-jumper"), true),
        set(tr!("sim.remove-jumper"), false),
    ])
}

fn arrive(id: ModuleId) {
    close_dialog();
    app().open_module(id);
    app().toast(
        Tone::Good,
        text!(
            "relocate.done",
            station = app()
                .module(id)
                .map(|module| place_name(module.station))
                .unwrap_or_default()
        ),
    );
}

/// Looks in every place where a module whose move was left unfinished can be.
pub async fn look_again(key: String) -> Result<()> {
    match calls::find_relocated(key).await? {
        (module, true) => arrive(module.id),
        (module, false) => app().toast(
            Tone::Warning,
            text!("relocate.not-arrived", station = place_name(module.station)),
        ),
    }
    Ok(())
}
