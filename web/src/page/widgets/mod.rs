//! The pieces that every screen is made of.

mod button;
mod chart;
mod choice;
mod field;
mod icon;
mod later;
mod layout;
mod long_list;
mod notice;
mod overlay;
mod paper;
mod paste;
mod problem;
mod slider;
mod station;
#[cfg(test)]
mod tests;

pub use button::{Button, FileButton, Tabs, TaskButton};
pub use chart::{Chart, Swatch, Trace};
pub use choice::{
    Checkbox, Chooser, Dropdown, Radio, Select, Ticks, Toggle, keep_among, labelled, set_membership,
};
pub use field::{DateField, DraftInput, Field, Form, TextField, field_text, number_in, whole_in};
pub use icon::{Icon, IconButton};
pub use later::Later;
pub use layout::{Card, Fact, Folded, Hint, Items, Row, Table};
pub use long_list::{Batches, MoreItems, SearchField, is_near_view, matches_search};
pub use notice::{Badge, Banner, Banners};
pub use overlay::{CancelButton, DialogHead, Overlay, ToastList};
pub use paper::Paper;
pub use paste::PasteForm;
pub use problem::ProblemNote;
pub use slider::Slider;
pub use station::{LineFields, StationDraft, StationFields, parity_name};
