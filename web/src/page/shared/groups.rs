//! The headings that a description's groups put into a list of values.

use crate::page::state::ParamRef;
use leptos::prelude::*;

/// Each of `params` with whether it is the first of its group.
pub fn with_group_starts(params: Vec<ParamRef>) -> Vec<(ParamRef, bool)> {
    let groups = params.chunk_by(|one, next| one.group == next.group);
    let marked = groups.flat_map(|group| group.iter().cloned().enumerate());
    marked.map(|(index, param)| (param, index == 0)).collect()
}

#[component]
pub fn GroupHeading(param: ParamRef, is_first: bool) -> impl IntoView {
    (is_first && !param.group.is_empty())
        .then(|| view! { <div class="group">{param.group.clone()}</div> })
}
