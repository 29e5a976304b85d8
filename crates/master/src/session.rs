use crate::bus::{Counters, LinkState, Priority, TICK};
use crate::connection::Connection;
use crate::engine::Engine;
use crate::error::{Code, Result};
use crate::jobs::commands::Commands;
use crate::jobs::console::{Console, RawReply, RawRequest};
use crate::jobs::doctor::{self, Diagnosis};
use crate::jobs::explore::{Block, Exploration, Explorer, Word};
use crate::jobs::follower::Follower;
use crate::jobs::heartbeat::Heartbeat;
use crate::jobs::listen::{Hearing, LineSearch, Listener};
use crate::jobs::motor::{Motion, Motors};
use crate::jobs::patterns::{Pattern, Patterns};
use crate::jobs::poll::{Lane, Poller};
use crate::jobs::procedure::{
    Certificate, Guide, LoopCheck, Operator, Procedures, Reply, UnitCheck,
};
use crate::jobs::relocate::{Relocation, Relocator};
use crate::jobs::safe_levels::SafeLevels;
use crate::jobs::scan::{ScanOptions, ScanView, Scanner};
use crate::jobs::site::{Comparison, Difference, Restored, Site, SiteModule, SiteWork};
use crate::jobs::traffic::{self, TrafficFilter, TrafficRow};
use crate::jobs::trend::Recorder;
use crate::module::{Labels, Module, ModuleId, ModuleView, Question, Roster, Target};
use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Value, Values};
use busbench_link::{Link, Medium, Task};
use busbench_protocol::modbus::Table;
use busbench_protocol::{Line, Station};
use busbench_text::csv::Dialect;
use busbench_text::{Phrasebook, Text, text};
use core::cell::Cell;
use core::time::Duration;
use serde::{Deserialize, Serialize};

/// How long to listen for another master before the first request.
const FIRST_LISTEN: Duration = Duration::from_millis(300);
const BETWEEN_RECONNECTS: Duration = Duration::from_millis(400);
const BETWEEN_WAKING_CHECKS: Duration = Duration::from_millis(250);

/// One connection to one bus. It owns the jobs, and passes each command on to one of them.
///
/// A command that may write fails with [`crate::Code::ReadOnly`] unless control is on.
pub struct Session {
    connection: Rc<Connection>,
    roster: Rc<Roster>,
    commands: Rc<Commands>,
    console: Console,
    explorer: Explorer,
    follower: Rc<Follower>,
    heartbeat: Heartbeat,
    listener: Listener,
    motors: Motors,
    patterns: Rc<Patterns>,
    poller: Poller,
    procedures: Procedures,
    recorder: Recorder,
    relocator: Relocator,
    scanner: Rc<Scanner>,
    sites: SiteWork,
    /// How often the user has asked to stop something, or given control up.
    stops: Cell<u64>,
}

/// Everything that the page draws, but for the modules' values.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SessionView {
    pub medium: Medium,
    pub link: LinkState,
    /// While it listens, and has yet to find the line.
    pub line_search: Option<LineSearch>,
    pub in_control: bool,
    pub modules: Vec<ModuleView>,
    pub scan: Option<ScanView>,
    pub counters: Counters,
    /// Kept apart from `modules`, because it changes all the time and much is drawn from those.
    pub latencies_ms: BTreeMap<ModuleId, u32>,
    pub diagnoses: Vec<Diagnosis>,
    /// How often each module in view is being read. `None` while none answers.
    pub polls_per_second: Option<f64>,
    pub patterns: Vec<Pattern>,
    /// The values that are being recorded as a trend.
    pub recorded: Vec<Target>,
    /// The motors that were told to stop, and may still be running.
    pub unconfirmed_stops: Vec<ModuleId>,
    pub guide: Option<Guide>,
    /// What happened with nobody waiting for it, each under a rising number.
    pub notices: Vec<(u64, Text)>,
}

impl Session {
    /// Opens `link`, read-only. [`Self::run`] must be polled for as long as the session is used.
    pub async fn connect(engine: Rc<Engine>, link: Rc<dyn Link>) -> Result<Rc<Self>> {
        let connection = Rc::new(Connection::open(engine.environment.clone(), link).await?);
        let until = connection.now() + FIRST_LISTEN;
        while !connection.is_network() && connection.now() < until {
            connection.sleep(TICK).await;
            connection.bus.tend().await;
        }
        engine.catch_up().await;
        let roster = Rc::new(Roster::new(connection.clone(), engine.drivers.clone()));
        let patterns = Rc::new(Patterns::new(roster.clone()));
        let commands = Rc::new(Commands::new(roster.clone(), patterns.clone()));
        let scanner = Rc::new(Scanner::new(roster.clone()));
        let follower = Rc::new(Follower::new(roster.clone(), patterns.clone()));
        engine.add_follower(&follower);
        Ok(Rc::new(Self {
            console: Console::new(roster.clone()),
            explorer: Explorer::new(roster.clone()),
            heartbeat: Heartbeat::new(roster.clone()),
            listener: Listener::new(roster.clone()),
            motors: Motors::new(roster.clone()),
            poller: Poller::new(roster.clone(), scanner.clone()),
            procedures: Procedures::new(roster.clone(), patterns.clone()),
            recorder: Recorder::new(roster.clone(), engine.trends.clone()),
            relocator: Relocator::new(roster.clone(), patterns.clone()),
            sites: SiteWork::new(roster.clone(), patterns.clone(), commands.clone()),
            stops: Cell::default(),
            follower,
            connection,
            roster,
            commands,
            patterns,
            scanner,
        }))
    }

    /// The background work. It ends after [`Self::disconnect`].
    pub async fn run(&self) {
        let jobs: [Task<()>; 13] = [
            Box::pin(self.repeat(|| self.watch_for_sleep())),
            Box::pin(self.repeat(|| self.tend_link())),
            Box::pin(self.repeat(|| self.motors.round())),
            Box::pin(self.repeat(|| self.heartbeat.round())),
            Box::pin(self.repeat(|| self.follower.round())),
            Box::pin(self.repeat(|| self.listener.round())),
            Box::pin(self.repeat(|| self.poller.poll_round(Lane::Brisk))),
            Box::pin(self.repeat(|| self.poller.poll_round(Lane::Resting))),
            Box::pin(self.repeat(|| self.poller.introduce_round())),
            Box::pin(self.repeat(|| self.poller.load_round())),
            Box::pin(self.repeat(|| self.patterns.round())),
            Box::pin(self.repeat(|| self.recorder.round())),
            Box::pin(self.repeat(|| self.recorder.store_round())),
        ];
        futures_util::future::join_all(jobs).await;
    }

    /// Each round says how long to rest before the next, so none is ever made up for.
    async fn repeat<F: Future<Output = Duration>>(&self, round: impl Fn() -> F) {
        while self.connection.bus.state() != LinkState::Closed {
            let rest = round().await;
            self.connection.sleep(rest).await;
        }
    }

    async fn watch_for_sleep(&self) -> Duration {
        if self.connection.control.note_awake() {
            self.connection.notify(text!("control.slept"));
        }
        BETWEEN_WAKING_CHECKS
    }

    async fn tend_link(&self) -> Duration {
        self.connection.bus.tend().await;
        if !matches!(self.connection.bus.state(), LinkState::Lost(_)) {
            return TICK;
        }
        for module in self.roster.all() {
            module.suspect();
        }
        BETWEEN_RECONNECTS
    }

    /// Gives up control as [`Self::set_control`] does, closes the link and forgets the modules.
    pub async fn disconnect(&self) {
        self.scanner.stop().await;
        self.release_control().await;
        self.recorder.stop().await;
        self.connection.bus.close().await;
        self.roster.clear();
    }

    /// Stops transmitting and decodes what others send at `line`. `None` ends that.
    pub async fn listen(&self, line: Option<Line>) -> Result<()> {
        if line.is_none() {
            self.listener.stop().await;
            return self.connection.bus.check_open();
        }
        self.fall_silent().await?;
        self.listener.start(line).await.map(drop)
    }

    /// [`Self::listen`] at whichever line has frames. If none is found this fails, but nothing is
    /// sent, and the search goes on.
    pub async fn find_line(&self) -> Result<Line> {
        self.fall_silent().await?;
        self.listener.start(None).await
    }

    async fn fall_silent(&self) -> Result<()> {
        if !self.connection.bus.is_listening() {
            self.connection.bus.check_open()?;
        }
        self.scanner.stop().await;
        self.release_control().await;
        Ok(())
    }

    /// What has passed since listening last began. It is kept after that ends.
    pub fn hearing(&self) -> Option<Hearing> {
        self.listener.hearing()
    }

    /// The newest value of each register that another master has read or written at `address`.
    pub fn overheard_words(&self, address: u8) -> Vec<Word> {
        self.listener.words(address)
    }

    pub fn view(&self) -> SessionView {
        let bus = &self.connection.bus;
        SessionView {
            medium: bus.medium(),
            link: bus.state(),
            line_search: self.listener.search(),
            in_control: self.is_in_control(),
            modules: self.modules(),
            scan: self.scanner.view(),
            counters: bus.health.borrow().counters,
            latencies_ms: self.latencies_ms(),
            diagnoses: self.diagnose(),
            polls_per_second: self.poller.polls_per_second(),
            patterns: self.patterns.view(),
            recorded: self.recorder.sources(),
            unconfirmed_stops: self.motors.alarms(),
            guide: self.guide(),
            notices: self.connection.notices(),
        }
    }

    fn latencies_ms(&self) -> BTreeMap<ModuleId, u32> {
        let (health, modules) = (self.connection.bus.health.borrow(), self.roster.all());
        modules
            .iter()
            .filter(|module| module.is_answering() && self.connection.bus.check_open().is_ok())
            .filter_map(|module| {
                Some((
                    module.id,
                    health.latency(module.station.get())?.as_millis() as u32,
                ))
            })
            .collect()
    }

    /// Takes in other tabs' changes before a command that may write. A stop never waits for storage,
    /// so one may overtake the command, which then fails.
    async fn prepare_to_write(&self) -> Result<()> {
        let stops = self.stops.get();
        self.follower.catch_up().await;
        if self.stops.get() != stops {
            return Err(Code::Cancelled.because(text!("storage.overtaken")));
        }
        Ok(())
    }

    fn note_stop(&self) {
        self.stops.set(self.stops.get() + 1);
    }

    // Control

    pub fn is_in_control(&self) -> bool {
        self.connection.control.is_on()
    }

    /// Giving control up ends patterns and procedures, and waits for them to put things back.
    pub async fn set_control(&self, on: bool) -> Result<()> {
        if !on {
            self.release_control().await;
            return Ok(());
        }
        self.prepare_to_write().await?;
        self.connection.control.take().await?;
        let meet = async |module: Rc<Module>| {
            // If this fails, the poll does the same later.
            if module.has_watchdog() && module.is_answering() {
                let identifier = self.roster.identifier();
                identifier.trust(&module, Priority::Command).await.ok();
            }
            module.meet_watchdog().await;
        };
        // Side by side, so that a slow module does not keep the others unfed.
        futures_util::future::join_all(self.roster.all().into_iter().map(meet)).await;
        Ok(())
    }

    async fn release_control(&self) {
        self.note_stop();
        self.patterns.stop_all();
        self.connection.control.release().await;
        self.connection.bus.await_writes().await;
    }

    /// Reads every output's safe value. One outside its range is taken to the nearest end.
    pub async fn safe_levels(&self) -> SafeLevels {
        self.follower.catch_up().await;
        SafeLevels::read(&self.roster).await
    }

    /// Stops patterns, motors and procedures, then sets every output to its safe value. Gives what failed.
    pub async fn go_safe(&self) -> Result<Vec<Text>> {
        let permit = self.connection.control.permit()?;
        self.stop_patterns();
        let levels = async {
            self.procedures.cancel().await;
            self.follower.catch_up().await;
            SafeLevels::write(&self.roster, permit).await
        };
        // No output waits for a motor that does not answer.
        let (stopped, mut problems) =
            futures_util::future::join(self.motors.stop_all(), levels).await;
        problems.extend(stopped.err().map(|error| error.text));
        Ok(problems)
    }

    // The list of modules

    /// Resolves to the modules that answered, when the scan ends or is stopped. It only reads.
    pub async fn scan(&self, options: ScanOptions) -> Result<Vec<ModuleView>> {
        self.scanner.start(options).await
    }

    /// Goes on from where the last scan was stopped.
    pub async fn resume_scan(&self) -> Result<Vec<ModuleView>> {
        self.scanner.resume().await
    }

    /// Resolves once the scan has let go of the wire.
    pub async fn stop_scan(&self) {
        self.scanner.stop().await;
    }

    /// Identifies the module at `station` without scanning. Stop bits and a DCON checksum are found out.
    pub async fn add(&self, station: Station) -> Result<ModuleView> {
        self.follower.catch_up().await;
        Ok(ModuleView::of(
            &*self.roster.identifier().add_as_meant(station).await?,
        ))
    }

    /// Has a device that was not recognised follow `model`, or none. It gets a new id, and takes no
    /// write until [`Self::confirm_model`]. A running trend goes on with it.
    pub async fn assign(&self, id: ModuleId, model: Option<&str>) -> Result<ModuleView> {
        self.follower.catch_up().await;
        let module = self.roster.identifier().assign(id, model).await?;
        self.recorder.hand_over(id, &module);
        Ok(ModuleView::of(&module))
    }

    /// [`Self::confirm_unit`], if the question is whether the model is the chosen one.
    pub async fn confirm_model(&self, id: ModuleId) -> Result<()> {
        if self.roster.get(id)?.question() == Some(Question::ChosenModel) {
            self.confirm_unit(id).await?;
        }
        Ok(())
    }

    /// Answers the module's [`ModuleView::question`] with yes.
    pub async fn confirm_unit(&self, id: ModuleId) -> Result<()> {
        self.follower.catch_up().await;
        self.roster.identifier().confirm(id).await
    }

    /// Answers it with no. What was chosen or stated for the other unit is dropped, and the device
    /// may get a new id.
    pub async fn reject_unit(&self, id: ModuleId) -> Result<ModuleView> {
        self.follower.catch_up().await;
        Ok(ModuleView::of(&*self.roster.identifier().reject(id).await?))
    }

    /// For a caller that has nobody to ask: answers yes if the unit gives the same settings as when
    /// the user last vouched for it. True if no question is left.
    pub async fn confirm_if_unchanged(&self, id: ModuleId) -> Result<bool> {
        self.follower.catch_up().await;
        self.roster.identifier().confirm_if_unchanged(id).await
    }

    pub fn forget(&self, id: ModuleId) {
        self.roster.forget(id);
    }

    /// In the order of their stations.
    pub fn modules(&self) -> Vec<ModuleView> {
        self.roster.views()
    }

    /// Says which module is open. It is polled first, and its settings are kept current.
    pub fn watch(&self, id: Option<ModuleId>) {
        self.poller.watch(id);
    }

    /// Says which other modules have live values in view. They are polled as often as an open one.
    pub fn watch_values(&self, ids: Vec<ModuleId>) {
        self.poller.watch_values(ids);
    }

    pub async fn set_labels(&self, id: ModuleId, labels: Labels) -> Result<()> {
        self.roster.get(id)?.set_labels(labels).await;
        Ok(())
    }

    /// Changes a module's address, line settings or protocol, and saves that.
    pub async fn relocate(&self, id: ModuleId, target: Station) -> Result<Relocation> {
        self.prepare_to_write().await?;
        self.relocator.relocate(id, target).await
    }

    /// Looks for a module whose re-addressing was cut short, or waited for a power cycle. Gives it,
    /// and whether it has arrived. `key` is that of an [`crate::Unfinished`]. Only reads are sent.
    pub async fn find_relocated(&self, key: &str) -> Result<(ModuleView, bool)> {
        self.follower.catch_up().await;
        self.relocator.find(key).await
    }

    // Values

    /// A module's last known values, and a number that changes when they do.
    pub fn values(&self, id: ModuleId, unless_revision: Option<u32>) -> Option<(u32, Values)> {
        let module = self.roster.get(id).ok()?;
        let revision = module.known.borrow().revision;
        (Some(revision) != unless_revision).then(|| (revision, module.values().clone()))
    }

    /// Reads from the wire, never from a cache.
    pub async fn read(&self, id: ModuleId, keys: &[String]) -> Result<Values> {
        self.follower.catch_up().await;
        self.commands.read(id, keys).await
    }

    /// Reads every value that the module has.
    pub async fn refresh(&self, id: ModuleId) -> Result<()> {
        self.follower.catch_up().await;
        self.commands.refresh(id).await
    }

    /// Checks all of `changes`, then writes these keys and no others. Gives their values as read back.
    pub async fn write(&self, id: ModuleId, changes: &Values) -> Result<Values> {
        self.prepare_to_write().await?;
        self.commands.write(id, changes).await
    }

    /// Sets an output for a slider: a value that is still waiting when a newer one comes is dropped.
    pub async fn drive(&self, id: ModuleId, key: &str, value: Value) -> Result<()> {
        self.prepare_to_write().await?;
        self.commands.drive(id, key, value).await
    }

    /// Runs a parameter whose role is `command`, such as `save`, `reload` or `reset_watchdog`.
    pub async fn command(&self, id: ModuleId, key: &str) -> Result<()> {
        self.prepare_to_write().await?;
        self.commands.run(id, key).await
    }

    /// Forgets [`ModuleView::lost`], which the user has seen.
    pub fn dismiss_lost(&self, id: ModuleId) -> Result<()> {
        self.roster.get(id)?.known.borrow_mut().unsaved.lost = Values::default();
        Ok(())
    }

    /// One request to any station. Anything that may write needs control, and is sent once only.
    pub async fn send_raw(&self, station: Station, request: RawRequest) -> Result<RawReply> {
        self.prepare_to_write().await?;
        self.console.send(station, request).await
    }

    // Devices with no description

    /// Asks an unknown device again what it is.
    pub async fn introduce(&self, id: ModuleId) -> Result<()> {
        let module = self.roster.get(id)?;
        module.known.borrow_mut().introduction = None;
        self.roster
            .identifier()
            .introduce(module, Priority::Command)
            .await
            .map(drop)
    }

    /// Has the listed modules follow their descriptions as the catalog has them now. The engine
    /// does this itself whenever a description is changed or deleted.
    pub fn follow_catalog(&self) {
        self.follower.follow();
    }

    /// Finds which of the registers from `first` to `last` exist. It only reads, and resolves early
    /// after [`Self::stop_exploring`].
    pub async fn explore(
        &self,
        id: ModuleId,
        tables: &[Table],
        first: u16,
        last: u16,
    ) -> Result<Exploration> {
        self.explorer.explore(id, tables, first..=last).await
    }

    pub fn stop_exploring(&self, id: ModuleId) {
        self.explorer.stop(id);
    }

    pub fn exploration(&self, id: ModuleId) -> Exploration {
        self.explorer.view(id)
    }

    /// The registers that exploring has found. Those between the two of `fresh` are read again.
    pub async fn explored_words(
        &self,
        id: ModuleId,
        fresh: Option<[(Table, u16); 2]>,
    ) -> Result<Vec<Word>> {
        self.explorer.words(id, fresh).await
    }

    /// Reads any registers. `None` stands for a block that the device does not give.
    pub async fn peek(&self, id: ModuleId, blocks: &[Block]) -> Result<Vec<Option<Vec<u16>>>> {
        self.explorer.peek(id, blocks).await
    }

    // Motors

    /// Resolves once the move has started.
    pub async fn move_motor(&self, id: ModuleId, motion: Motion, hz: f64) -> Result<()> {
        self.prepare_to_write().await?;
        self.motors.start(id, motion, hz).await
    }

    /// Goes ahead of everything that is waiting, and needs no control. If it is not confirmed within
    /// a few seconds this fails, and the stop goes on being sent.
    pub async fn stop_motor(&self, id: ModuleId, immediate: bool) -> Result<()> {
        self.note_stop();
        self.motors.stop(id, immediate).await
    }

    /// Stops every motor on the bus at once. Gives the first failure.
    pub async fn stop_motors(&self) -> Result<()> {
        self.note_stop();
        self.motors.stop_all().await
    }

    /// Takes the current off the windings, so that the shaft turns freely.
    pub async fn release_motor(&self, id: ModuleId) -> Result<()> {
        self.note_stop();
        self.motors.release(id).await
    }

    // Patterns and trends

    /// Replaces any pattern on the same output.
    pub async fn start_pattern(&self, pattern: Pattern) -> Result<()> {
        self.prepare_to_write().await?;
        self.patterns.start(pattern).await
    }

    /// The output stays where it is.
    pub fn stop_pattern(&self, id: ModuleId, key: &str) {
        self.note_stop();
        self.patterns.stop(id, key);
    }

    pub fn stop_patterns(&self) {
        self.note_stop();
        self.patterns.stop_all();
    }

    /// Ends any recording, and starts a new one. [`Engine::trends`] has them all.
    pub async fn start_trend(&self, sources: Vec<Target>, interval_ms: u32) -> Result<()> {
        self.recorder.start(sources, interval_ms).await
    }

    /// Adds a value to the recording that is running, or starts one with it.
    pub async fn add_to_trend(&self, source: Target) -> Result<()> {
        self.recorder.add(source).await
    }

    pub async fn stop_trend(&self) {
        self.recorder.stop().await;
    }

    // Guided procedures

    /// The whole guided calibration, whose questions [`Self::reply`] answers. Unless the user says
    /// "save", the old one stays in force. Once a channel is done, a failure only ends the run early.
    pub async fn calibrate(
        &self,
        id: ModuleId,
        channels: &[u8],
        operator: &Operator,
    ) -> Result<Certificate> {
        self.prepare_to_write().await?;
        self.procedures.calibrate(id, channels, operator).await
    }

    /// Puts back what a calibration that was cut short had changed. `key` is that of an
    /// [`crate::Unfinished`].
    pub async fn undo_calibration(&self, key: &str) -> Result<()> {
        self.prepare_to_write().await?;
        self.procedures.undo_calibration(key).await
    }

    /// Needs control only if an output takes part, which is put back afterwards.
    /// The checks are of one module's channels, and share a certificate.
    pub async fn loop_check(&self, checks: &[LoopCheck]) -> Result<Certificate> {
        self.prepare_to_write().await?;
        self.procedures.loop_check(checks).await
    }

    /// Says how far the unit agrees with our reading of its manual. Without a meter it only reads.
    /// With one it asks as a loop check does, and puts the outputs back.
    pub async fn check_unit(
        &self,
        id: ModuleId,
        with_meter: Option<Operator>,
    ) -> Result<UnitCheck> {
        self.prepare_to_write().await?;
        self.procedures.check_unit(id, with_meter).await
    }

    /// The procedure under way.
    pub fn guide(&self) -> Option<Guide> {
        self.procedures.guide()
    }

    /// Waits a moment for a question. `None` if there is none yet, or no procedure.
    pub async fn next_question(&self) -> Option<Guide> {
        self.procedures.next_question().await
    }

    /// A reply that does not fit leaves the question open.
    pub fn reply(&self, question: u64, reply: Reply) -> Result<()> {
        self.procedures.reply(question, reply)
    }

    /// Resolves when the procedure has put everything back.
    pub async fn cancel_guide(&self) {
        self.note_stop();
        self.procedures.cancel().await;
    }

    // Site files

    /// Reads the settings of these modules from the wire.
    pub async fn backup(&self, ids: &[ModuleId]) -> Result<Site> {
        self.follower.catch_up().await;
        self.sites.backup(ids).await
    }

    /// Only reads. A module that is not listed yet is looked for where the file says.
    pub async fn compare(&self, site: &Site) -> Result<Comparison> {
        self.follower.catch_up().await;
        self.sites.compare(site).await
    }

    /// What a restore of `saved` would write to the module.
    pub async fn preview(&self, id: ModuleId, saved: &SiteModule) -> Result<Vec<Difference>> {
        self.follower.catch_up().await;
        self.sites.preview(id, saved).await
    }

    /// [`Self::write`], after a snapshot. Fails with [`crate::Code::Storage`] if that cannot be kept.
    pub async fn apply(
        &self,
        id: ModuleId,
        changes: &Values,
        with_snapshot: bool,
    ) -> Result<Values> {
        self.prepare_to_write().await?;
        self.sites.apply(id, changes, with_snapshot).await
    }

    /// Checks every setting, writes those that differ, and saves. Running it again finishes what an
    /// interruption left. Line settings, live outputs and calibration stay as they are.
    pub async fn restore(
        &self,
        id: ModuleId,
        saved: &SiteModule,
        with_snapshot: bool,
    ) -> Result<Restored> {
        self.prepare_to_write().await?;
        self.sites.restore(id, saved, with_snapshot).await
    }

    /// [`Self::restore`] from the text of a one-module site file. Any failure is an error.
    pub async fn restore_text(&self, id: ModuleId, text: &str) -> Result<Restored> {
        self.prepare_to_write().await?;
        self.sites.restore_text(id, text).await
    }

    // The wire

    /// What seems to be wrong with the bus, the most serious first.
    pub fn diagnose(&self) -> Vec<Diagnosis> {
        match self.connection.bus.is_listening() {
            true if self.listener.search().is_some() => Vec::new(),
            true => self.hearing().unwrap_or_default().diagnoses,
            false => doctor::diagnose(&self.roster),
        }
    }

    /// The newest `limit` frames that pass `filter` and are numbered below `before`, oldest first.
    pub fn traffic(
        &self,
        filter: TrafficFilter,
        before: Option<u64>,
        limit: usize,
    ) -> Vec<TrafficRow> {
        traffic::rows(&self.roster, filter, before, limit)
    }

    /// `zone_ms` is what local time is ahead of UTC.
    pub fn traffic_csv(
        &self,
        filter: TrafficFilter,
        before: Option<u64>,
        words: &Phrasebook,
        dialect: Dialect,
        zone_ms: i64,
    ) -> String {
        traffic::csv(
            &self.traffic(filter, before, usize::MAX),
            words,
            dialect,
            zone_ms,
        )
    }

    pub fn clear_traffic(&self) {
        self.connection.bus.traffic.borrow_mut().clear();
    }
}
