//! Tests and functions on the words in the registers.

use hyperset_model::{Label, Node, Number};
use hyperset_translate::rules::{Function, Test, calculate, test_labels, test_order};

use super::{Program, Resource, State, is_leaf};
use crate::eval::identity::{mint, shuffle};
use crate::plan::{Apply, Register};

const BUCKETS: u64 = 512;

impl Program {
    #[inline]
    pub(super) fn test(&self, step: usize, test: &Test, arguments: &[Register], state: &mut State) -> bool {
        let data = &self.environment.data;
        let first = arguments.first().map_or(0, |&register| state.registers[register]);
        match test {
            Test::Same => {
                let (left, right) = arguments.split_at(arguments.len() / 2);
                left.iter().zip(right).all(|(&left, &right)| state.registers[left] == state.registers[right])
            }
            Test::Leaf => is_leaf(first),
            Test::Stored => Node(first).index().is_some(),
            Test::Named => Node(first).is_named(),
            Test::Number => self.operand(first, state).is_some(),
            Test::Matches(_) => {
                matches!(&self.resources[step], Resource::Pattern(regex) if data.labels.with_text(Label(first), |text| regex.is_match(text)))
            }
            Test::Labels(test) => {
                data.with_texts(first, state.registers[arguments[1]], |left, right| test_labels(*test, left, right))
            }
            Test::Compare(order) => {
                data.compare(first, state.registers[arguments[1]]).is_some_and(|found| test_order(*order, found))
            }
        }
    }

    /// The number of a label, if it is one that can be computed with.
    fn operand(&self, label: u64, state: &mut State) -> Option<Number> {
        let number = self.environment.data.number(label)?;
        if !number.is_within_limit() {
            state.oversized.push(label);
            return None;
        }
        Some(number)
    }

    #[inline]
    pub(super) fn apply(&self, function: Apply, arguments: &[Register], state: &mut State) -> Option<u64> {
        let (data, word) = (&self.environment.data, |argument: usize| state.registers[arguments[argument]]);
        match function {
            Apply::Function(Function::Mint(number)) => Some(mint(number, &state.words(arguments))),
            Apply::Function(Function::Field) => {
                Some(data.graph.labelled(Node(word(0)), Label(word(1))).first().map_or(0, |edge| edge.member.0))
            }
            Apply::Function(Function::Kind) => Some(data.label_of_whole(data.number(word(0)).is_some().into())),
            Apply::Bucket => Some(shuffle(!word(0)) % BUCKETS),
            Apply::Canonical => Some(data.label(&data.number(word(0))?)),
            Apply::Function(Function::Arithmetic(operation)) => {
                let [left, right] = [0, 1].map(word);
                Some(data.label(&calculate(operation, &self.operand(left, state)?, &self.operand(right, state)?)?))
            }
        }
    }
}
