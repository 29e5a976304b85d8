//! Plotting and recording live values.

use super::module::{name_of, value_name};
use super::prelude::*;
use busbench_master::{Bucket, Series, Target, TrendPlot};
use std::cell::Cell;
use wasm_bindgen::JsCast;

const BUCKETS: usize = 400;

thread_local!(static IS_UNSAVED: Cell<bool> = const { Cell::new(false) });

pub fn has_unsaved_recording() -> bool {
    IS_UNSAVED.get()
}

#[derive(Clone, Copy)]
struct Viewer {
    plot: RwSignal<TrendPlot>,
    /// `None` shows it all.
    span_ms: RwSignal<Option<u64>>,
    /// The end of a paused view.
    until: RwSignal<Option<u64>>,
    /// In thousandths of the width.
    cursor: RwSignal<f64>,
}

pub fn screen() -> AnyView {
    let viewer = Viewer {
        plot: RwSignal::default(),
        span_ms: RwSignal::new(Some(60_000)),
        until: RwSignal::default(),
        cursor: RwSignal::new(1000.0),
    };
    let Viewer {
        plot,
        span_ms,
        until,
        ..
    } = viewer;
    every(300, async move || {
        plot.try_set(
            calls::plot_trend(span_ms.get_untracked(), until.get_untracked(), BUCKETS).await?,
        );
        Ok(())
    });
    let (has_data, is_recording) = (
        memo(move || !plot.read().series.is_empty()),
        memo(move || plot.read().is_recording),
    );
    let actions = vec![
        Button::new(tr!("trends.new"))
            .primary()
            .disabled(|| app().modules.read().is_empty())
            .on(move || open_dialog(tr!("trends.choose"), move || picker(until))),
        when(
            move || is_recording.get(),
            || Button::new(tr!("trends.stop")).run(calls::stop_trend),
        ),
        when(
            move || has_data.get(),
            move || {
                Button::new(tr!("page.save-csv")).run(async move || save(is_recording.get()).await)
            },
        ),
    ];
    let status = live_text(move || {
        if is_recording.get() {
            tr!("trends.recording", rows = plot.read().rows)
        } else {
            String::new()
        }
    });
    let content = keyed(
        move || has_data.get(),
        move |has_data| {
            if has_data {
                viewer.view()
            } else {
                paragraph(tr!("trends.none"))
            }
        },
    );
    stack(vec![
        row(vec![
            title(plain(tr!("nav.trends"))),
            span("hint", status),
            block("row push", actions),
        ]),
        content,
    ])
}

/// In parts, so that a day's recording is never in memory twice.
async fn save(is_recording: bool) -> Result<()> {
    let (parts, mut after) = (js_sys::Array::new(), None);
    loop {
        let (text, next) = calls::trend_csv(after, browser::csv_style()).await?;
        web_sys::Blob::new_with_str_sequence(&js_sys::Array::of1(&text.into()))
            .map(|blob| parts.push(&blob))
            .ok();
        after = next;
        if after.is_none() {
            break;
        }
    }
    browser::download_parts("trend", "csv", &parts);
    IS_UNSAVED.set(is_recording);
    Ok(())
}

fn picker(until: RwSignal<Option<u64>>) -> AnyView {
    let (chosen, interval) = (RwSignal::new(Vec::<Target>::new()), RwSignal::new(100));
    let group = |module: ModuleView| {
        let (description, values) = (
            describe(module.description.as_ref()?)?,
            app().values_of(module.id),
        );
        let is_plottable = |param: &&busbench_devices::Param| {
            let is_off = param
                .channel
                .is_some_and(|channel| values.of_channel(channel, "range").text() == Some("off"));
            param.role.is_live()
                && param.role != busbench_devices::Role::Fault
                && param.choices().is_empty()
                && !is_off
                && description.offers(param, module.station.protocol, &values)
        };
        let ticks: Vec<AnyView> = description
            .params()
            .iter()
            .filter(is_plottable)
            .map(|param| {
                let target = move || Target {
                    module: module.id,
                    key: param.key.clone(),
                };
                checkbox(
                    value_name(Some(&module), param),
                    move || chosen.read().contains(&target()),
                    move |on| {
                        chosen.update(|list| {
                            if on {
                                list.push(target())
                            } else {
                                list.retain(|own| *own != target())
                            }
                        })
                    },
                )
            })
            .collect();
        (!ticks.is_empty()).then(|| {
            view! { <fieldset><legend>{name_of(&module)}</legend>{ticks}</fieldset> }.into_any()
        })
    };
    let start = Button::new(tr!("trends.start"))
        .primary()
        .disabled(move || chosen.read().is_empty())
        .run(async move || {
            calls::start_trend(chosen.get(), interval.get()).await?;
            IS_UNSAVED.set(true);
            until.try_set(None);
            close_dialog();
            Ok(())
        });
    let intervals = [100, 200, 500, 1000, 5000, 60_000].map(|ms| {
        (
            ms,
            format!("{} s", number::shortest(f64::from(ms) / 1000.0)),
        )
    });
    all(vec![
        if IS_UNSAVED.get() {
            note(Tone::Warning, tr!("trends.replaces"))
        } else {
            nothing()
        },
        block(
            "stack tall",
            app().modules.get().into_iter().filter_map(group).collect(),
        ),
        block(
            "row bottom",
            vec![
                select(tr!("trends.interval"), intervals.into(), interval),
                span("push", start),
            ],
        ),
    ])
}

impl Viewer {
    fn view(self) -> AnyView {
        let Self {
            plot,
            span_ms,
            until,
            cursor,
        } = self;
        let spans = [
            (10, "10 s"),
            (60, "1 min"),
            (600, "10 min"),
            (3600, "1 h"),
            (28_800, "8 h"),
        ]
        .map(|(seconds, name)| (Some(seconds * 1000u64), name.into()));
        let shift = move |label, halves: i64| {
            Button::new(label)
                .disabled(move || span_ms.get().is_none())
                .on(move || {
                    let TrendPlot { extent, window, .. } = *plot.read();
                    until.set(Some(
                        window
                            .1
                            .saturating_add_signed(halves * (window.1 - window.0) as i64 / 2)
                            .clamp(extent.0, extent.1),
                    ));
                })
        };
        let pause = Button::new(tr!("page.pause"))
            .pressed(move || until.get().is_some())
            .on(move || until.set(until.get().xor(Some(plot.read().window.1))));
        let tools = block(
            "row bottom",
            vec![
                select(
                    tr!("trends.span"),
                    spans
                        .into_iter()
                        .chain([(None, tr!("trends.all"))])
                        .collect(),
                    span_ms,
                ),
                shift(tr!("trends.earlier"), -1),
                shift(tr!("trends.later"), 1),
                pause,
            ],
        );
        let on_point = move |event: leptos::ev::PointerEvent| {
            let area = event
                .current_target()
                .and_then(|target| target.dyn_into::<web_sys::Element>().ok())
                .map(|element| element.get_bounding_client_rect());
            area.inspect(|area| {
                cursor.set(
                    (1000.0 * (event.client_x() - area.left()) / area.width()).clamp(0.0, 1000.0),
                )
            });
        };
        view! {
            {tools}
            <div class="trend"><div class="card lanes">
                {live(move || lanes(&plot.read()))}
                <div class="cursor-area" on:pointermove=on_point><div class="cursor" style:left=move || format!("{}%", cursor.get() / 10.0)></div></div>
                <input type="range" min="0" max="1000" step="2" aria-label=tr!("trends.cursor") prop:value=move || cursor.get()
                    on:input=move |event| cursor.set(number::parse(&event_target_value(&event)).unwrap_or(0.0)) />
            </div>
            {self.legend()}</div>
        }
        .into_any()
    }

    fn legend(self) -> AnyView {
        let time = move || {
            self.plot.with(|plot| {
                plot.window.0
                    + ((plot.window.1 - plot.window.0) as f64 * self.cursor.get() / 1000.0) as u64
            })
        };
        let names = move || {
            self.plot
                .read()
                .series
                .iter()
                .map(|(series, _)| series.clone())
                .collect::<Vec<Series>>()
        };
        let rows = keyed(names, move |names| {
            let line = |(style, series): (usize, Series)| {
                let value = live_text(move || {
                    let plot = self.plot.read();
                    let buckets = plot
                        .series
                        .get(style)
                        .map_or(&[][..], |(_, buckets)| buckets);
                    let at = buckets.partition_point(|bucket| bucket.unix_ms <= time());
                    let show = |value: f32| number::shortest(number::widen(value));
                    match at.checked_sub(1).map(|at| buckets[at]).filter(|bucket| {
                        !bucket.min.is_nan()
                            && !buckets.get(at).is_some_and(|next| next.follows_gap)
                    }) {
                        None => "—".into(),
                        Some(Bucket { min, max, .. }) if min == max => {
                            format!("{} {}", show(min), series.unit)
                        }
                        Some(Bucket { min, max, .. }) => {
                            format!("{} … {} {}", show(min), show(max), series.unit)
                        }
                    }
                });
                table_row("", vec![Trace::swatch(style), said(&series.label), value])
            };
            all(names.into_iter().enumerate().map(line).collect())
        });
        let at = live_text(move || tr!("trends.at", time = &browser::local_time(time())[11..21]));
        stack(vec![
            block("hint", vec![at]),
            table_of(
                vec![String::new(), tr!("trends.value"), tr!("trends.at-cursor")],
                rows,
            ),
        ])
    }
}

/// One chart for each unit, on the same time axis.
fn lanes(plot: &TrendPlot) -> AnyView {
    let mut units: Vec<&str> = Vec::new();
    plot.series.iter().for_each(|(series, _)| {
        units.extend((!units.contains(&series.unit.as_str())).then_some(series.unit.as_str()))
    });
    let (from, to) = plot.window;
    let lane = |&unit: &&str| {
        let traces = plot
            .series
            .iter()
            .enumerate()
            .filter(|(_, (series, _))| series.unit == unit)
            .map(|(style, (_, buckets))| {
                let mut points = Vec::new();
                for bucket in buckets {
                    points.extend(bucket.follows_gap.then_some(None));
                    let ends = [bucket.min]
                        .into_iter()
                        .chain((bucket.max != bucket.min).then_some(bucket.max));
                    points.extend(
                        ends.filter(|value| value.is_finite())
                            .map(|value| Some((bucket.unix_ms as f64, value.into()))),
                    );
                }
                Trace { style, points }
            });
        let x_labels = (0..=4)
            .map(|quarter| browser::local_time(from + (to - from) * quarter / 4)[11..19].into())
            .collect();
        Chart {
            name: format!("{} {unit}", tr!("nav.trends")),
            x: (from as f64, to as f64),
            x_labels,
            y_unit: unit.into(),
            limits: Vec::new(),
            traces: traces.collect(),
        }
        .view()
    };
    all(units.iter().map(lane).collect())
}
