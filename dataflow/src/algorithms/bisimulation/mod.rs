//! Bisimulation: which sets are equal. The kernel of the bulk form is [`hyperset_model::classes`].

mod built;
mod bulk;
mod differential;
mod stateful;

pub(crate) use built::BuiltClasses;
pub(crate) use bulk::classes;
pub(crate) use stateful::Bisimulation;
