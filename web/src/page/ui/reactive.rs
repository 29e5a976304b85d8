//! Values and views that follow signals. Leptos compiles its machinery anew for each closure that
//! it is given, so these box theirs first.

use super::{View, nothing};
use leptos::prelude::*;
use std::any::Any;
use std::sync::Arc;

type Formula<T> = Box<dyn Fn() -> T + Send + Sync>;

/// Computed at each read.
pub fn derived<T: Send + Sync + 'static>(
    compute: impl Fn() -> T + Send + Sync + 'static,
) -> Signal<T> {
    Signal::derive(Box::new(compute) as Formula<T>)
}

/// Computed once for each change, and tells its readers only of a new value.
pub fn memo<T: PartialEq + Send + Sync + 'static>(
    compute: impl Fn() -> T + Send + Sync + 'static,
) -> Memo<T> {
    fn erased<T: PartialEq + Send + Sync + 'static>(compute: Formula<T>) -> Memo<T> {
        Memo::new(move |_| compute())
    }
    erased(Box::new(compute))
}

/// Drawn again whenever a signal that `draw` reads changes.
pub fn live(draw: impl Fn() -> AnyView + Send + Sync + 'static) -> AnyView {
    fn erased(draw: View) -> AnyView {
        (move || draw()).into_any()
    }
    erased(Arc::new(draw))
}

pub fn live_text(text: impl Fn() -> String + Send + Sync + 'static) -> AnyView {
    fn erased(text: Formula<String>) -> AnyView {
        (move || text()).into_any()
    }
    erased(Box::new(text))
}

/// A key of any type.
trait Key: Any + Send + Sync {
    fn equals(&self, other: &dyn Any) -> bool;
}

impl<K: PartialEq + Send + Sync + 'static> Key for K {
    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }
}

#[derive(Clone)]
struct AnyKey(Arc<dyn Key>);

impl PartialEq for AnyKey {
    fn eq(&self, other: &Self) -> bool {
        (*self.0).equals(&*other.0)
    }
}

/// Drawn again only when `key` changes, so that what is being typed in it survives.
pub fn keyed<K: Clone + PartialEq + Send + Sync + 'static>(
    key: impl Fn() -> K + Send + Sync + 'static,
    draw: impl Fn(K) -> AnyView + Send + Sync + 'static,
) -> AnyView {
    replaced(
        Box::new(move || AnyKey(Arc::new(key()))),
        Arc::new(move |key| key.downcast_ref().cloned().map_or_else(nothing, &draw)),
    )
}

type KeyedView = Arc<dyn Fn(&dyn Any) -> AnyView + Send + Sync>;

/// Leptos would patch the old elements into the new view, and a field would keep the other
/// module's text. As the one item of a keyed list, the view is made anew.
fn replaced(key: Formula<AnyKey>, draw: KeyedView) -> AnyView {
    let key = memo(key);
    let generation =
        Memo::new(move |last: Option<&u32>| key.with(|_| last.map_or(0, |last| last + 1)));
    let children = move |_| untrack(|| draw(&*key.get().0));
    view! { <For each=move || [generation.get()] key=|generation| *generation children=children /> }
        .into_any()
}

pub fn when(
    condition: impl Fn() -> bool + Send + Sync + 'static,
    draw: impl Fn() -> AnyView + Send + Sync + 'static,
) -> AnyView {
    fn erased(condition: Formula<bool>, draw: View) -> AnyView {
        keyed(
            condition,
            move |holds| if holds { draw() } else { nothing() },
        )
    }
    erased(Box::new(condition), Arc::new(draw))
}
