//! What the cases have found out about a unit, which later ones need not find again.

use std::any::{Any, TypeId};
use std::collections::HashMap;

/// One value of each type.
#[derive(Default)]
pub struct Learned(HashMap<TypeId, Box<dyn Any>>);

impl Learned {
    pub fn get<T: Any>(&self) -> Option<&T> {
        self.0.get(&TypeId::of::<T>())?.downcast_ref()
    }

    pub fn take<T: Any>(&mut self) -> Option<T> {
        self.0.remove(&TypeId::of::<T>())?.downcast().ok().map(|finding| *finding)
    }

    pub fn keep<T: Any>(&mut self, finding: T) {
        self.0.insert(TypeId::of::<T>(), Box::new(finding));
    }
}
