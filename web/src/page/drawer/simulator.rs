//! The simulator's own side: meters, signals, power, and faults on the wire.

use crate::page::prelude::*;
use crate::page::state::with_catalog;
use busbench_devices::Wave;
use busbench_protocol::{Line, Protocol, Station};
use busbench_sim::{Action, Fault, Meter, ModulePanel, Panel, Signal as Input};

fn act(action: Action) {
    spawn(calls::simulator_act(action));
}

pub fn panel() -> AnyView {
    let (panel, shown) = (RwSignal::new(Panel::default()), RwSignal::new(None::<u32>));
    every(200, async move || {
        panel.try_set(calls::simulator_panel(shown.get_untracked()).await?);
        Ok(())
    });
    let modules = memo(move || panel.read().modules.clone());
    // It follows the module on screen, until another is picked here.
    let on_screen = memo(move || {
        let station = app()
            .selected
            .get()
            .and_then(|id| app().module(id))
            .map(|module| module.station);
        modules.with(|modules| {
            modules
                .iter()
                .find(|(.., own)| Some(*own) == station)
                .or(modules.first())
                .map(|(id, ..)| *id)
        })
    });
    Effect::new(move || shown.set(on_screen.get()));
    let picker = keyed(
        move || modules.get(),
        move |modules| {
            select(
                tr!("sim.module"),
                modules
                    .iter()
                    .map(|(id, model, station)| (Some(*id), format!("{model} {station}")))
                    .collect(),
                shown,
            )
        },
    );
    let on_shown = move |label, action: fn(u32) -> Action| {
        Button::new(label).on(move || shown.get().into_iter().for_each(|id| act(action(id))))
    };
    let tools = block(
        "row inline",
        vec![
            picker,
            on_shown(tr!("sim.power-cycle"), Action::PowerCycle),
            on_shown(tr!("sim.remove"), Action::Remove),
            Button::new(tr!("sim.add")).on(|| open_dialog(tr!("sim.add-title"), add_module)),
        ],
    );
    let shape = move || {
        panel
            .read()
            .shown
            .as_ref()
            .map(|own| (own.id, own.inputs.len(), modules.get()))
    };
    let terminals = keyed(shape, move |_| {
        panel
            .get()
            .shown
            .map_or_else(nothing, |own| terminals(own, panel))
    });
    let faults = Fault::ALL.map(|fault| {
        checkbox(
            fault_name(fault),
            move || panel.read().faults.contains(&fault),
            move |on| {
                panel.update(|panel| {
                    if on {
                        panel.faults.push(fault)
                    } else {
                        panel.faults.retain(|&own| own != fault)
                    }
                });
                act(Action::Fault(fault, on));
            },
        )
    });
    all(vec![
        tools,
        block(
            "columns",
            vec![
                card(tr!("sim.terminals"), vec![terminals]),
                card(tr!("sim.faults"), vec![block("ticks", faults.into())]),
            ],
        ),
    ])
}

fn terminals(own: ModulePanel, panel: RwSignal<Panel>) -> AnyView {
    let module = own.id;
    let current = move |pick: &dyn Fn(&ModulePanel) -> Option<bool>| {
        panel.read().shown.as_ref().and_then(pick) == Some(true)
    };
    let meter = |(index, meter): (usize, &Meter)| {
        let channel = meter.channel;
        let reading = live_text(move || {
            match panel
                .read()
                .shown
                .as_ref()
                .and_then(|own| own.meters.get(index))
            {
                Some(Meter {
                    reading: Some(reading),
                    unit,
                    ..
                }) => {
                    format!("{} {unit}", number::fixed(*reading, 4))
                }
                _ => tr!("choice.off"),
            }
        });
        let open_loop = meter.open_loop.map(|_| {
            checkbox(
                tr!("sim.open-loop"),
                move || current(&|own| own.meters.get(index)?.open_loop),
                move |open| {
                    act(Action::OpenLoop {
                        module,
                        channel,
                        open,
                    })
                },
            )
        });
        (
            tr!("module.channel", channel = channel),
            row([span("meter", reading)]
                .into_iter()
                .chain(open_loop)
                .collect()),
        )
    };
    let sources: Vec<(Input, String)> = panel
        .read()
        .modules
        .iter()
        .flat_map(|(id, model, station)| {
            let outputs = describe(model)
                .into_iter()
                .flat_map(|description| description.with_role(busbench_devices::Role::Output))
                .filter_map(|param| param.channel);
            outputs.map(move |channel| {
                (
                    Input::Wired {
                        module: *id,
                        channel,
                    },
                    format!(
                        "{model} #{}, {}",
                        station.address,
                        tr!("module.channel", channel = channel)
                    ),
                )
            })
        })
        .collect();
    let inputs = own
        .inputs
        .iter()
        .map(|(key, label, signal)| input(module, key.clone(), say(label), *signal, &sources));
    let parts = [
        own.label
            .clone()
            .map(|label| paragraph(tr!("sim.label", label = label))),
        own.jumper.map(|_| {
            checkbox(
                tr!("sim.jumper"),
                move || current(&|own| own.jumper),
                move |fitted| act(Action::Jumper(module, fitted)),
            )
        }),
        (!own.meters.is_empty()).then(|| facts(own.meters.iter().enumerate().map(meter).collect())),
        (own.meters.is_empty() && own.inputs.is_empty()).then(|| hint(tr!("sim.no-terminals"))),
    ];
    all(parts.into_iter().flatten().chain(inputs).collect())
}

fn input(
    module: u32,
    key: String,
    label: String,
    signal: Input,
    sources: &[(Input, String)],
) -> AnyView {
    let (level, kind) = match signal {
        Input::Fixed(level) => (level, Input::Fixed(0.0)),
        other => (0.0, other),
    };
    let (level, kind) = (RwSignal::new(number::shortest(level)), RwSignal::new(kind));
    let waves = [
        (Wave::Sine, tr!("patterns.sine")),
        (Wave::Triangle, tr!("patterns.triangle")),
    ]
    .into_iter()
    .flat_map(|(wave, name)| {
        [12.0, 30.0, 60.0].map(|seconds| {
            (
                Input::Wave { wave, seconds },
                format!("{name}, {seconds} s"),
            )
        })
    });
    let kinds = [(Input::Fixed(0.0), tr!("sim.fixed"))]
        .into_iter()
        .chain(waves)
        .chain(sources.iter().cloned())
        .collect();
    let chosen = move || {
        if kind.get() == Input::Fixed(0.0) {
            number_in(level).ok().map(Input::Fixed)
        } else {
            Some(kind.get())
        }
    };
    Effect::watch(
        chosen,
        move |signal, _, _| {
            signal.iter().for_each(|&signal| {
                act(Action::Connect {
                    module,
                    input: key.clone(),
                    signal,
                })
            })
        },
        false,
    );
    block(
        "row inline",
        vec![
            select(label, kinds, kind),
            when(
                move || kind.get() == Input::Fixed(0.0),
                move || labelled_input(tr!("trends.value"), level),
            ),
        ],
    )
}

fn add_module() -> AnyView {
    let models: Vec<(String, String)> = with_catalog(|catalog| {
        catalog
            .mapped()
            .map(|own| (own.model.clone(), own.model.clone()))
            .collect()
    });
    let (model, station) = (
        RwSignal::new(models[0].0.clone()),
        StationForm::new(Station::new(Protocol::Modbus, 1, Line::new(115_200))),
    );
    let add = Button::new(tr!("scan.add-now"))
        .submit()
        .run(async move || {
            calls::simulator_act(Action::Add {
                model: model.get(),
                station: station.station()?,
            })
            .await?;
            close_dialog();
            app().toast(Tone::Good, text!("sim.added"));
            Ok(())
        });
    form(
        "stack",
        vec![
            block("fields", vec![select(tr!("record.model"), models, model)]),
            station.view(None, true),
            block("row actions", vec![add]),
        ],
    )
}

fn fault_name(fault: Fault) -> String {
    match fault {
        Fault::Echo => tr!("fault.echo"),
        Fault::Junk => tr!("fault.junk"),
        Fault::SlowAdapter => tr!("fault.slow-adapter"),
        Fault::Noise => tr!("fault.noise"),
        Fault::LostRequests => tr!("fault.lost-requests"),
        Fault::LostAnswers => tr!("fault.lost-answers"),
        Fault::LateAnswers => tr!("fault.late-answers"),
        Fault::SlowModules => tr!("fault.slow-modules"),
        Fault::NeedsRest => tr!("fault.needs-rest"),
        Fault::Mute => tr!("fault.mute"),
        Fault::AckFromNewAddress => tr!("fault.new-address"),
        Fault::SwappedWires => tr!("fault.swapped"),
        Fault::OtherMaster => tr!("fault.other-master"),
        Fault::Unplugged => tr!("fault.unplugged"),
        Fault::PortHeld => tr!("fault.port-held"),
    }
}
