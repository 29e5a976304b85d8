//! Marks on a module that last for as long as somebody holds them.

use alloc::rc::Rc;

#[derive(Default)]
pub(crate) struct Holds(Rc<()>);

/// One mark, which ends when this is dropped.
#[must_use]
pub(crate) struct Hold {
    _counted: Rc<()>,
}

impl Holds {
    pub fn hold(&self) -> Hold {
        Hold {
            _counted: self.0.clone(),
        }
    }

    pub fn is_held(&self) -> bool {
        Rc::strong_count(&self.0) > 1
    }
}
