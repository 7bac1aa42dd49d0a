//! The meaning of Δ, written as plainly as its definitions. Nothing here uses the product.

mod evaluate;
mod library;
pub mod number;
mod print;
mod rules;
pub mod sets;
pub mod syntax;
mod text;

pub use evaluate::evaluate;

/// What a query gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    Set(sets::Set),
    Truth(bool),
}
