//! Everything that the page can ask of the worker.
//!
//! Buttons and scripts use these same calls. Each is written once: the page's [`Client`] gets a
//! method that sends its arguments, and the worker runs its body.

use crate::client::Client;
use crate::messages::{decode, encode};
use crate::worker::{Host, Source};
use busbench_devices::{Value, Values};
use busbench_link::Task;
use busbench_master::{
    Block, Certificate, Comparison, Difference, Exploration, Guide, Hearing, Labels, LoopCheck,
    ModuleId, ModuleView, Motion, Operator, Pattern, RawReply, RawRequest, Relocation, Reply,
    Restored, Result, SafeLevels, ScanOptions, Shelf, Site, SiteModule, Snapshot, Target, Timing,
    TrafficFilter, TrafficRow, TrendPlot, UnitCheck, Word,
};
use busbench_protocol::modbus::Table;
use busbench_protocol::{Line, Station};
use busbench_sim::{Action, Panel};
use busbench_text::csv::Dialect;
use busbench_text::{Phrasebook, Text};
use serde::{Deserialize, Serialize};

/// A long trend is exported in parts, so that it is never in memory twice.
const TREND_ROWS_PER_PART: usize = 2000;

/// The calls that stop something, or may end control. A write that waits must not outlast one.
pub const STOPS: [&str; 12] = [
    "cancel_guide",
    "connect",
    "control",
    "disconnect",
    "find_line",
    "go_safe",
    "listen",
    "release_motor",
    "stop_motor",
    "stop_motors",
    "stop_pattern",
    "stop_patterns",
];

/// How the user wants a CSV file written.
#[derive(Serialize, Deserialize)]
pub struct CsvStyle {
    /// The worker has no words of its own.
    pub words: Phrasebook,
    pub dialect: Dialect,
    /// What local time is ahead of UTC.
    pub zone_ms: i64,
}

macro_rules! calls {
    (|$host:ident| $($name:ident($($argument:ident: $kind:ty),*) -> $result:ty = $body:expr;)*) => {
        impl Client {
            $(pub async fn $name(self, $($argument: $kind),*) -> Result<$result> {
                let reply = self.call(stringify!($name), encode(&($($argument,)*))).await?;
                Ok(decode(&reply))
            })*
        }

        pub fn serve<'a>($host: &'a Host, name: &str, arguments: &[u8]) -> Task<'a, Result<Vec<u8>>> {
            match name {
                $(stringify!($name) => {
                    let ($($argument,)*): ($($kind,)*) = decode(arguments);
                    Box::pin(async move {
                        let result: $result = $body;
                        Ok(encode(&result))
                    })
                })*
                _ => unreachable!("the page and the worker are one program"),
            }
        }
    };
}

calls! { |host|
    connect(source: Source) -> () = host.connect(source).await?;
    disconnect() -> () = host.disconnect().await;
    control(on: bool) -> () = host.session()?.set_control(on).await?;
    watch(id: Option<ModuleId>) -> () = host.session()?.watch(id);
    watch_values(ids: Vec<ModuleId>) -> () = host.session()?.watch_values(ids);
    set_timing(timing: Timing) -> () = host.engine.set_timing(timing).await?;

    listen(line: Option<Line>) -> () = host.session()?.listen(line).await?;
    find_line() -> Line = host.session()?.find_line().await?;
    hearing() -> Option<Hearing> = host.session().ok().and_then(|session| session.hearing());
    overheard_words(address: u8) -> Vec<Word> = host.session()?.overheard_words(address);
    open_capture(bytes: Vec<u8>) -> Hearing = host.open_capture(&bytes)?;
    captured_words(address: u8) -> Vec<Word> =
        host.capture.borrow().iter().flat_map(|capture| capture.words(address)).collect();
    captured_model(station: Station) -> Option<String> = host.captured_model(station);
    captured_values(station: Station, model: String) -> Values =
        host.captured_values(station, &model).unwrap_or_default();

    scan(options: ScanOptions) -> Vec<ModuleView> = host.session()?.scan(options).await?;
    resume_scan() -> Vec<ModuleView> = host.session()?.resume_scan().await?;
    stop_scan() -> () = host.session()?.stop_scan().await;
    modules() -> Vec<ModuleView> =
        host.session().map(|session| session.modules()).unwrap_or_default();
    add(station: Station) -> ModuleView = host.session()?.add(station).await?;
    assign(id: ModuleId, model: Option<String>) -> ModuleView =
        host.session()?.assign(id, model.as_deref()).await?;
    confirm_model(id: ModuleId) -> () = host.session()?.confirm_model(id).await?;
    confirm_unit(id: ModuleId) -> () = host.session()?.confirm_unit(id).await?;
    reject_unit(id: ModuleId) -> ModuleView = host.session()?.reject_unit(id).await?;
    confirm_if_unchanged(id: ModuleId) -> bool = host.session()?.confirm_if_unchanged(id).await?;
    forget(id: ModuleId) -> () = host.session()?.forget(id);
    set_labels(id: ModuleId, labels: Labels) -> () = host.session()?.set_labels(id, labels).await?;

    read(id: ModuleId, keys: Vec<String>) -> Values = host.session()?.read(id, &keys).await?;
    refresh(id: ModuleId) -> () = host.session()?.refresh(id).await?;
    write(id: ModuleId, changes: Values) -> Values = host.session()?.write(id, &changes).await?;
    apply(id: ModuleId, changes: Values, with_snapshot: bool) -> Values =
        host.session()?.apply(id, &changes, with_snapshot).await?;
    drive(id: ModuleId, key: String, value: Value) -> () =
        host.session()?.drive(id, &key, value).await?;
    command(id: ModuleId, key: String) -> () = host.session()?.command(id, &key).await?;
    dismiss_lost(id: ModuleId) -> () = host.session()?.dismiss_lost(id)?;
    send_raw(station: Station, request: RawRequest) -> RawReply =
        host.session()?.send_raw(station, request).await?;

    introduce(id: ModuleId) -> () = host.session()?.introduce(id).await?;
    explore(id: ModuleId, tables: Vec<Table>, first: u16, last: u16) -> Exploration =
        host.session()?.explore(id, &tables, first, last).await?;
    stop_exploring(id: ModuleId) -> () = host.session()?.stop_exploring(id);
    exploration(id: ModuleId) -> Exploration = host.session()?.exploration(id);
    explored_words(id: ModuleId, fresh: Option<[(Table, u16); 2]>) -> Vec<Word> =
        host.session()?.explored_words(id, fresh).await?;
    peek(id: ModuleId, blocks: Vec<Block>) -> Vec<Option<Vec<u16>>> =
        host.session()?.peek(id, &blocks).await?;

    relocate(id: ModuleId, target: Station) -> Relocation =
        host.session()?.relocate(id, target).await?;
    find_relocated(key: String) -> (ModuleView, bool) = host.session()?.find_relocated(&key).await?;

    move_motor(id: ModuleId, motion: Motion, hz: f64) -> () =
        host.session()?.move_motor(id, motion, hz).await?;
    stop_motor(id: ModuleId, immediate: bool) -> () =
        host.session()?.stop_motor(id, immediate).await?;
    stop_motors() -> () = host.session()?.stop_motors().await?;
    release_motor(id: ModuleId) -> () = host.session()?.release_motor(id).await?;

    calibrate(id: ModuleId, channels: Vec<u8>, operator: Operator) -> Certificate =
        host.session()?.calibrate(id, &channels, &operator).await?;
    undo_calibration(key: String) -> () = host.session()?.undo_calibration(&key).await?;
    loop_check(checks: Vec<LoopCheck>) -> Certificate = host.session()?.loop_check(&checks).await?;
    amend_certificate(id: u64, operator: Operator) -> () =
        host.engine.amend_certificate(id, &operator).await?;
    delete_certificate(id: u64) -> () = host.engine.delete_certificate(id).await;
    check_unit(id: ModuleId, with_meter: Option<Operator>) -> UnitCheck =
        host.session()?.check_unit(id, with_meter).await?;
    next_question() -> Option<Guide> = host.session()?.next_question().await;
    reply(question: u64, reply: Reply) -> () = host.session()?.reply(question, reply)?;
    cancel_guide() -> () = host.session()?.cancel_guide().await;

    start_pattern(pattern: Pattern) -> () = host.session()?.start_pattern(pattern).await?;
    stop_pattern(output: Target) -> () = host.session()?.stop_pattern(output.module, &output.key);
    stop_patterns() -> () = host.session()?.stop_patterns();
    safe_levels() -> SafeLevels = host.session()?.safe_levels().await;
    go_safe() -> Vec<Text> = host.session()?.go_safe().await?;

    start_trend(sources: Vec<Target>, interval_ms: u32) -> () =
        host.session()?.start_trend(sources, interval_ms).await?;
    stop_trend() -> () = host.session()?.stop_trend().await;
    add_to_trend(source: Target) -> () = host.session()?.add_to_trend(source).await?;
    trend_shelf() -> Shelf = host.engine.trends.shelf().await?;
    open_trend(id: u64) -> () = host.engine.trends.open(id).await?;
    delete_trend(id: u64) -> () = host.engine.trends.delete(id).await?;
    plot_trend(span_ms: Option<u64>, until: Option<u64>, width: usize) -> TrendPlot =
        host.engine.trends.shown().plot(span_ms, until, width);
    trend_csv(after: Option<u64>, style: CsvStyle) -> (String, Option<u64>) =
        host.engine.trends.shown().csv(after, TREND_ROWS_PER_PART, &style.words, style.dialect, style.zone_ms);

    traffic(filter: TrafficFilter, before: Option<u64>, limit: usize) -> Vec<TrafficRow> =
        host.session()?.traffic(filter, before, limit);
    clear_traffic() -> () = host.session()?.clear_traffic();
    traffic_csv(filter: TrafficFilter, before: Option<u64>, style: CsvStyle) -> String =
        host.session()?.traffic_csv(filter, before, &style.words, style.dialect, style.zone_ms);

    backup(ids: Vec<ModuleId>) -> Site = host.session()?.backup(&ids).await?;
    compare(site: Site) -> Comparison = host.session()?.compare(&site).await?;
    preview(id: ModuleId, saved: SiteModule) -> Vec<Difference> =
        host.session()?.preview(id, &saved).await?;
    restore(id: ModuleId, saved: SiteModule, with_snapshot: bool) -> Restored =
        host.session()?.restore(id, &saved, with_snapshot).await?;
    restore_text(id: ModuleId, text: String) -> Restored =
        host.session()?.restore_text(id, &text).await?;
    snapshot(key: String) -> Option<Snapshot> = host.engine.snapshot(&key);
    add_description(bytes: Vec<u8>) -> String = host.engine.add_description(&bytes).await?;
    discard(key: String) -> () = host.engine.discard(&key).await;

    simulator_panel(shown: Option<u32>) -> Panel = host.simulator()?.panel(shown);
    simulator_meter(station: Station, channel: u8) -> Option<f64> =
        host.simulator()?.meter(station, channel);
    simulator_act(action: Action) -> () = host.simulator()?.act(action, &host.engine.catalog())?;
}
