//! Setting up a calibration or a loop check.

use super::{Open, guide, name_of, settings, value_name};
use crate::page::prelude::*;
use crate::page::records;
use busbench_devices::{Family, Param, Role};
use busbench_master::{LoopCheck, Operator, Record, Target};

#[derive(Clone, Copy)]
struct Who {
    technician: RwSignal<String>,
    meter: RwSignal<String>,
}

impl Who {
    fn remembered() -> Self {
        let field = |name| RwSignal::new(browser::preference(name).unwrap_or_default());
        Self {
            technician: field("technician"),
            meter: field("meter"),
        }
    }

    fn operator(self) -> Operator {
        browser::prefer("technician", &self.technician.get());
        browser::prefer("meter", &self.meter.get());
        Operator {
            technician: self.technician.get(),
            meter: self.meter.get(),
            may_retry: true,
        }
    }
}

pub(super) fn panel(open: Open) -> AnyView {
    let guided = app().part(|session| session.guide.as_ref().map(|guide| guide.module));
    keyed(
        move || guided.get() == Some(open.id),
        move |is_guided| {
            if is_guided {
                return guide::panel();
            }
            let who = Who::remembered();
            let has_codes = open
                .description
                .with_role(Role::Calibration)
                .any(|param| param.exists_on(open.protocol));
            let is_rio = open.description.family == Some(Family::Rio);
            let codes = || {
                stack(vec![
                    if is_rio {
                        hint(tr!("calibrate.passport-help"))
                    } else {
                        nothing()
                    },
                    settings::editor(open, |param| param.role == Role::Calibration),
                ])
            };
            all(vec![
                block(
                    "fields",
                    vec![
                        labelled_input(tr!("record.technician"), who.technician),
                        labelled_input(tr!("record.meter"), who.meter),
                    ],
                ),
                block(
                    "columns",
                    vec![calibration(open, who), loop_check(open, who)],
                ),
                if has_codes {
                    folded(
                        if is_rio {
                            tr!("calibrate.passport")
                        } else {
                            tr!("label.cold_junction")
                        },
                        codes(),
                    )
                } else {
                    nothing()
                },
            ])
        },
    )
}

fn finish(procedure: impl Future<Output = Result<Record>> + 'static) {
    spawn(async move { procedure.await.map(records::show_certificate) });
}

fn calibration(open: Open, who: Who) -> AnyView {
    let instructions = match open.description.family {
        Some(Family::Pre4Ao) => vec![
            tr!("calibrate.pre-meter"),
            tr!("calibrate.pre-conditions"),
            tr!("calibrate.pre-time"),
        ],
        Some(Family::Rio) => vec![tr!("calibrate.rio-meter"), tr!("calibrate.rio-settings")],
        _ => return nothing(),
    };
    let channel = RwSignal::new(open.description.channels.numbers.start);
    let channels = open
        .offered(&[Role::Output])
        .into_iter()
        .filter_map(|param| {
            Some((
                param.channel?,
                value_name(open.module.read().as_ref(), param),
            ))
        });
    let start = Button::new(tr!("calibrate.start"))
        .primary()
        .writes()
        .on(move || finish(calls::calibrate(open.id, channel.get(), who.operator())));
    card(
        tr!("record.calibration"),
        vec![
            steps(instructions),
            note(Tone::Warning, tr!("calibrate.will-move")),
            block(
                "row bottom",
                vec![
                    select(tr!("calibrate.channel"), channels.collect(), channel),
                    start,
                ],
            ),
        ],
    )
}

fn loop_check(open: Open, who: Who) -> AnyView {
    let usable = move || {
        open.offered(&[Role::Output, Role::Input])
            .into_iter()
            .filter(|param| param.range(&open.values.read()).is_some())
            .map(|param| param.key.as_str())
            .collect::<Vec<_>>()
    };
    let content = keyed(usable, move |keys| {
        let Some(&first) = keys.first() else {
            return hint(tr!("check.no-channels"));
        };
        let (subject, partner) = (RwSignal::new(first), RwSignal::new(None::<Target>));
        let (points, and_down) = (
            RwSignal::new("0; 25; 50; 75; 100".to_string()),
            RwSignal::new(true),
        );
        let tolerance = RwSignal::new(number::shortest(open.description.accuracy.unwrap_or(0.1)));
        let param = move || open.description.param(subject.get());
        let is_output = move || param().is_some_and(|param| param.role == Role::Output);
        let partners = keyed(
            move || param().map(partners_of).unwrap_or_default(),
            move |mut options| {
                if !options
                    .iter()
                    .any(|(own, _)| *own == partner.get_untracked())
                {
                    partner.set(None);
                }
                options.insert(
                    0,
                    (
                        None,
                        if is_output() {
                            tr!("check.typed")
                        } else {
                            tr!("check.calibrator")
                        },
                    ),
                );
                select(
                    if is_output() {
                        tr!("check.meter")
                    } else {
                        tr!("check.source")
                    },
                    options,
                    partner,
                )
            },
        );
        let will_write = move || is_output() || partner.read().is_some();
        let start = Button::new(tr!("check.start"))
            .primary()
            .disabled(move || will_write() && !app().in_control.get())
            .run(async move || {
                let point = |typed: &str| {
                    number::parse(typed.trim().trim_end_matches('%'))
                        .ok_or_else(|| text!("value.not-number", value = typed.trim()))
                };
                finish(calls::loop_check(LoopCheck {
                    subject: Target {
                        module: open.id,
                        key: subject.get().into(),
                    },
                    partner: partner.get(),
                    points: points
                        .get()
                        .split(';')
                        .map(point)
                        .collect::<std::result::Result<_, _>>()?,
                    and_down: and_down.get(),
                    tolerance_percent: number_in(tolerance)?,
                    operator: who.operator(),
                }));
                Ok(())
            });
        let subjects = keys.iter().filter_map(|&key| {
            Some((
                key,
                value_name(open.module.read().as_ref(), open.description.param(key)?),
            ))
        });
        all(vec![
            block(
                "fields",
                vec![
                    select(tr!("check.channel"), subjects.collect(), subject),
                    partners,
                    labelled_input(tr!("check.points"), points),
                    labelled_input(tr!("check.tolerance"), tolerance),
                ],
            ),
            checkbox(
                tr!("check.and-down"),
                move || and_down.get(),
                move |on| and_down.set(on),
            ),
            when(will_write, || note(Tone::Warning, tr!("check.will-move"))),
            row(vec![start]),
        ])
    });
    card(
        tr!("record.loop-check"),
        vec![paragraph(tr!("check.help")), content],
    )
}

/// The channels on the bus that could measure `subject`, or feed it.
fn partners_of(subject: &'static Param) -> Vec<(Option<Target>, String)> {
    let (app, role) = (
        app(),
        if subject.role == Role::Output {
            Role::Input
        } else {
            Role::Output
        },
    );
    let values = app.values.read();
    let own = app
        .selected
        .get()
        .and_then(|id| subject.range(values.get(&id)?));
    let mut partners = Vec::new();
    for module in app.modules.read().iter() {
        let Some((description, values)) = module
            .description
            .as_deref()
            .and_then(describe)
            .zip(values.get(&module.id))
        else {
            continue;
        };
        for param in description.with_role(role) {
            if let Some(range) = param
                .range(values)
                .filter(|range| own.as_ref().and_then(|own| own.factor_to(range)).is_some())
            {
                partners.push((
                    Some(Target {
                        module: module.id,
                        key: param.key.clone(),
                    }),
                    format!(
                        "{}, {} ({range})",
                        name_of(module),
                        value_name(Some(module), param)
                    ),
                ));
            }
        }
    }
    partners
}
