//! Ramps, steps and waves on a module's outputs.

use super::{Open, value_name};
use crate::page::prelude::*;
use busbench_devices::{Param, Role, Wave};
use busbench_master::{Pattern, Shape, Target};

fn shape_name(shape: Shape) -> String {
    match shape {
        Shape::Ramp => tr!("patterns.ramp"),
        Shape::Steps => tr!("patterns.steps"),
        Shape::Wave(Wave::Sine) => tr!("patterns.sine"),
        Shape::Wave(Wave::Triangle) => tr!("patterns.triangle"),
    }
}

pub(super) fn panel(open: Open) -> AnyView {
    let text = |initial: &str| RwSignal::new(initial.to_string());
    let (shape, from, to, list, seconds) = (
        RwSignal::new(Shape::Ramp),
        text("0 %"),
        text("100 %"),
        text("0 %; 50 %; 100 %"),
        text("10"),
    );
    let chosen = RwSignal::new(Vec::<&'static str>::new());
    let drivable = move || {
        open.offered(&[Role::Output])
            .into_iter()
            .filter(|param| param.range(&open.values.read()).is_some())
            .map(|param| param.key.as_str())
            .collect::<Vec<_>>()
    };
    let outputs = keyed(drivable, move |keys| {
        let tick = |param: &'static Param| {
            let key = param.key.as_str();
            checkbox(
                value_name(open.module.read().as_ref(), param),
                move || chosen.read().contains(&key),
                move |on| {
                    chosen.update(|list| {
                        if on {
                            list.push(key)
                        } else {
                            list.retain(|&own| own != key)
                        }
                    })
                },
            )
        };
        if keys.is_empty() {
            hint(tr!("patterns.no-outputs"))
        } else {
            row(keys
                .into_iter()
                .filter_map(|key| open.description.param(key))
                .map(tick)
                .collect())
        }
    });
    let levels = keyed(
        move || shape.get(),
        move |shape| match shape {
            Shape::Steps => all(vec![
                labelled_input(tr!("patterns.levels"), list),
                labelled_input(tr!("patterns.dwell"), seconds),
            ]),
            _ => all(vec![
                labelled_input(tr!("patterns.from"), from),
                labelled_input(tr!("patterns.to"), to),
                labelled_input(
                    if shape == Shape::Ramp {
                        tr!("patterns.duration")
                    } else {
                        tr!("patterns.period")
                    },
                    seconds,
                ),
            ]),
        },
    );
    let start = Button::new(tr!("patterns.start"))
        .submit()
        .writes()
        .disabled(move || chosen.read().is_empty())
        .run(async move || {
            let typed: Vec<String> = if shape.get() == Shape::Steps {
                list.get().split(';').map(String::from).collect()
            } else {
                vec![from.get(), to.get()]
            };
            // Every output's levels are checked before any of them moves.
            let (values, mut patterns) = (open.values.get(), Vec::new());
            for key in chosen.get() {
                let param = open.description.require(key)?;
                let level = |typed: &String| {
                    Ok(param
                        .check(&typed.as_str().into(), &values)
                        .map_err(|cause| param.blame(cause))?
                        .number()
                        .unwrap_or(0.0))
                };
                let levels = typed.iter().map(level).collect::<Result<_>>()?;
                patterns.push(Pattern {
                    output: Target {
                        module: open.id,
                        key: key.into(),
                    },
                    shape: shape.get(),
                    levels,
                    seconds: number_in(seconds)?,
                });
            }
            for pattern in patterns {
                calls::start_pattern(pattern).await?;
            }
            Ok(())
        });
    let shapes = [
        Shape::Ramp,
        Shape::Steps,
        Shape::Wave(Wave::Sine),
        Shape::Wave(Wave::Triangle),
    ]
    .map(|shape| (shape, shape_name(shape)));
    let editor = form(
        "stack",
        vec![
            outputs,
            block(
                "fields",
                vec![select(tr!("patterns.shape"), shapes.into(), shape), levels],
            ),
            hint(tr!("patterns.help")),
            row(vec![start]),
        ],
    );
    block(
        "columns",
        vec![
            card(tr!("patterns.new"), vec![editor]),
            card(tr!("patterns.running"), vec![running(open)]),
        ],
    )
}

fn running(open: Open) -> AnyView {
    let patterns = app().part(|session| session.patterns.clone());
    keyed(
        move || patterns.get(),
        move |patterns| {
            let line = |pattern: Pattern| {
                let param = open
                    .description
                    .param(&pattern.output.key)
                    .filter(|_| pattern.output.module == open.id)?;
                let levels: Text = pattern
                    .levels
                    .iter()
                    .map(|&level| param.show(&level.into(), &open.values.read()))
                    .collect();
                let what = format!(
                    "{}: {} · {} s",
                    shape_name(pattern.shape),
                    say(&levels),
                    number::shortest(pattern.seconds)
                );
                Some(vec![
                    plain(value_name(open.module.read().as_ref(), param)),
                    plain(what),
                    Button::new(tr!("scan.stop"))
                        .run(async move || calls::stop_pattern(pattern.output.clone()).await),
                ])
            };
            let lines: Vec<_> = patterns.into_iter().filter_map(line).collect();
            if lines.is_empty() {
                hint(tr!("patterns.none"))
            } else {
                table(
                    vec![tr!("label.output"), tr!("patterns.shape"), String::new()],
                    lines,
                )
            }
        },
    )
}
