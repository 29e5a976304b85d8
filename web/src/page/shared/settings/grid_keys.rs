//! Moving about the grid by keyboard, as in a spreadsheet.

use leptos::ev::KeyboardEvent;
use leptos::prelude::*;
use wasm_bindgen::JsCast;
use web_sys::{Element, HtmlElement, HtmlInputElement};

const CONTROL: &str = "input:enabled, select:enabled";

#[derive(Clone, Copy)]
enum Direction {
    Up,
    Down,
    Left,
    Right,
}

/// Arrows move between cells, and so never change a list's value. Space opens that.
pub fn follow_key(event: &KeyboardEvent) {
    let target: Element = event_target(event);
    let (Ok(Some(cell)), false) = (target.closest("td"), event.alt_key()) else {
        return;
    };
    let field = target
        .dyn_ref::<HtmlInputElement>()
        .filter(|input| input.type_() == "text");
    let (is_at_start, is_at_end) = field.map_or((true, true), caret_at_edges);
    let direction = match (event.key().as_str(), event.shift_key()) {
        ("ArrowUp", false) | ("Enter", true) => Direction::Up,
        ("ArrowDown" | "Enter", false) => Direction::Down,
        ("ArrowLeft", false) if is_at_start => Direction::Left,
        ("ArrowRight", false) if is_at_end => Direction::Right,
        _ => return,
    };
    event.prevent_default();
    let mut cells = std::iter::successors(neighbour(&cell, direction), |cell| {
        neighbour(cell, direction)
    });
    if let Some(control) = cells.find_map(|cell| cell.query_selector(CONTROL).ok().flatten()) {
        focus(control.unchecked_ref());
    }
}

/// A field keeps showing what was typed into it until it is left.
pub fn show_edits_in_focused_field() {
    if let Some(control) = document()
        .active_element()
        .and_then(|element| element.dyn_into::<HtmlElement>().ok())
    {
        control.blur().ok();
        focus(&control);
    }
}

fn focus(control: &HtmlElement) {
    control.focus().ok();
    if let Some(input) = control.dyn_ref::<HtmlInputElement>() {
        input.select();
    }
}

/// Text that is selected as a whole touches both.
fn caret_at_edges(field: &HtmlInputElement) -> (bool, bool) {
    let length = field.value().encode_utf16().count() as u32;
    (
        field.selection_start() == Ok(Some(0)),
        field.selection_end() == Ok(Some(length)),
    )
}

fn neighbour(cell: &Element, direction: Direction) -> Option<Element> {
    let row = match direction {
        Direction::Left => return cell.previous_element_sibling(),
        Direction::Right => return cell.next_element_sibling(),
        Direction::Up => cell.parent_element()?.previous_element_sibling()?,
        Direction::Down => cell.parent_element()?.next_element_sibling()?,
    };
    let column = std::iter::successors(
        cell.previous_element_sibling(),
        Element::previous_element_sibling,
    )
    .count();
    std::iter::successors(row.first_element_child(), Element::next_element_sibling).nth(column)
}
