use busbench_master::TrendPlot;
use leptos::prelude::*;

const FIRST_SPAN_MS: u64 = 60_000;
const SHORTEST_SPAN_MS: u64 = 1000;

/// The part of a recording that is shown. Places in it go from 0 at its left edge to 1 at its right.
#[derive(Clone, Copy)]
pub struct Viewport {
    plot: RwSignal<TrendPlot>,
    /// `None` shows it all.
    span_ms: RwSignal<Option<u64>>,
    /// `None` follows the newest sample.
    until: RwSignal<Option<u64>>,
}

impl Viewport {
    pub fn new(plot: RwSignal<TrendPlot>) -> Self {
        Self {
            plot,
            span_ms: RwSignal::new(Some(FIRST_SPAN_MS)),
            until: RwSignal::new(None),
        }
    }

    /// Its span and its end.
    pub fn wanted(self) -> (Option<u64>, Option<u64>) {
        (self.span_ms.get(), self.until.get())
    }

    pub fn is_paused(self) -> bool {
        self.until.get().is_some()
    }

    pub fn pause(self) {
        self.until.set(Some(self.edges().1 as u64));
    }

    pub fn follow(self) {
        self.until.try_set(None);
    }

    pub fn show_span(self, span_ms: Option<u64>) {
        self.span_ms.try_set(span_ms);
        if span_ms.is_none() {
            self.follow();
        }
    }

    /// Shows what is now between these places, which may lie outside it.
    pub fn show_between(self, left: f64, right: f64) {
        let ((from, to), (first, last)) = (self.edges(), self.plot.read_untracked().extent);
        let longest = (last - first).max((to - from) as u64).max(SHORTEST_SPAN_MS);
        let span_ms =
            (((right - left) * (to - from)).round() as u64).clamp(SHORTEST_SPAN_MS, longest);
        let end = ((from + right * (to - from)) as u64).max(first + span_ms);
        self.span_ms.set(Some(span_ms));
        self.until.set((end < last).then_some(end));
    }

    /// A `factor` below 1 zooms in. What is at `place` stays there.
    pub fn zoom(self, place: f64, factor: f64) {
        self.show_between(place - place * factor, place + (1.0 - place) * factor);
    }

    /// By this share of its width, towards later times.
    pub fn pan(self, share: f64) {
        self.show_between(share, 1.0 + share);
    }

    /// As asked for, since the plot follows a moment later.
    fn edges(self) -> (f64, f64) {
        let (first, last) = self.plot.read_untracked().extent;
        let to = self.until.get_untracked().unwrap_or(last);
        let from = self
            .span_ms
            .get_untracked()
            .map_or(first, |span| to.saturating_sub(span));
        (from.min(to) as f64, to as f64)
    }
}
