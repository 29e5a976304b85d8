use busbench_devices::{Description, Param};
use std::sync::Arc;

/// A parameter that keeps its description alive. It is cheap to clone, and can key a list.
#[derive(Clone)]
pub struct ParamRef {
    description: Arc<Description>,
    index: usize,
}

impl ParamRef {
    /// Every parameter of `description`, in its order.
    pub fn all(description: Arc<Description>) -> impl Iterator<Item = Self> {
        (0..description.params().len()).map(move |index| Self {
            description: description.clone(),
            index,
        })
    }
}

impl std::ops::Deref for ParamRef {
    type Target = Param;

    fn deref(&self) -> &Param {
        &self.description.params()[self.index]
    }
}

impl PartialEq for ParamRef {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.description, &other.description) && self.index == other.index
    }
}

impl Eq for ParamRef {}

impl std::hash::Hash for ParamRef {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        state.write_usize(self.index);
    }
}
