//! Tests and functions on the words in the registers.

use hyperset_model::{Label, Node, Number};
use hyperset_translate::rules::{
    Arithmetic, Function, MAX_TEXT, Refusal, Test, TextFunction, apply_text, calculate, test_labels, test_order,
};
use smallvec::SmallVec;

use super::{Program, Resource, State, is_leaf};
use crate::eval::identity::{shuffle, skolem};
use crate::eval::values::whole;
use crate::eval::{Fault, Row};
use crate::plan::{Apply, Register};

const BUCKETS: u64 = 512;
/// So many bytes of text count as one step against the limits.
const BYTES_PER_STEP: usize = 256;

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
            Test::Number => whole(first).is_some() || self.operand(first, state).is_some(),
            Test::Matches(_) => {
                matches!(&self.resources[step], Resource::Pattern(regex) if data.labels.with_text(Label(first), |text| regex.is_match(text)))
            }
            Test::Labels(test) => {
                data.with_texts(first, state.registers[arguments[1]], |left, right| test_labels(*test, left, right))
            }
            Test::Before(descending) => {
                let (left, right) = arguments.split_at(descending.len());
                let order =
                    |key: usize| data.order(state.registers[left[key]], state.registers[right[key]], descending[key]);
                (0..descending.len()).map(order).find(|order| order.is_ne()).is_some_and(|order| order.is_lt())
            }
            Test::Compare(order) => {
                data.compare(first, state.registers[arguments[1]]).is_some_and(|found| test_order(*order, found))
            }
        }
    }

    fn oversized(&self, label: u64) -> Fault {
        Fault::Oversized(self.environment.data.labels.text(Label(label)))
    }

    /// The distinct results of the function of texts at a step.
    pub(super) fn texts(&self, step: usize, function: TextFunction, arguments: &[Register], state: &mut State) -> Row {
        let (labels, mut ends) = (&self.environment.data.labels, SmallVec::<[usize; 4]>::new());
        state.texts.clear();
        for &register in arguments {
            labels.with_text(Label(state.registers[register]), |text| state.texts.push_str(text));
            ends.push(state.texts.len());
            if function == TextFunction::Concat && state.texts.len() > MAX_TEXT {
                break;
            }
        }
        let starts = [0].into_iter().chain(ends.iter().copied());
        let texts: SmallVec<[&str; 4]> = starts.zip(&ends).map(|(start, &end)| &state.texts[start..end]).collect();
        let regex = if let Resource::Pattern(regex) = &self.resources[step] { Some(regex) } else { None };
        let (mut results, mut bytes) = (Row::new(), state.texts.len());
        let outcome = apply_text(function, &texts, regex, |result| {
            bytes += result.len();
            results.push(labels.intern(result).0);
        });
        drop(texts);
        state.faults.extend(outcome.err().map(|refusal| match refusal {
            Refusal::TooLong => Fault::TooLong,
            Refusal::Oversized => self.oversized(state.registers[arguments[0]]),
        }));
        state.spend((bytes / BYTES_PER_STEP) as u64, self);
        results.sort_unstable();
        results.dedup();
        results
    }

    /// The number of a label, if it is one that can be computed with.
    fn operand(&self, label: u64, state: &mut State) -> Option<Number> {
        let number = self.environment.data.number(label)?;
        if !number.is_within_limit() {
            state.faults.push(self.oversized(label));
            return None;
        }
        Some(number)
    }

    #[inline]
    pub(super) fn apply(&self, function: Apply, arguments: &[Register], state: &mut State) -> Option<u64> {
        let (data, word) = (&self.environment.data, |argument: usize| state.registers[arguments[argument]]);
        match function {
            Apply::Function(Function::Skolem(number)) => Some(skolem(number, &state.words(arguments))),
            Apply::Function(Function::Field) => {
                Some(data.graph.labelled(Node(word(0)), Label(word(1))).first().map_or(0, |edge| edge.member.0))
            }
            Apply::Function(Function::Kind) => Some(data.label_of_whole(data.number(word(0)).is_some().into())),
            Apply::Function(Function::Normal) => Some(data.normal(word(0))),
            Apply::Function(Function::Text(_)) => unreachable!("it has a step of its own"),
            Apply::Bucket => Some(shuffle(!word(0)) % BUCKETS),
            Apply::Canonical => Some(data.label(&data.number(word(0))?)),
            Apply::Function(Function::Arithmetic(operation)) => {
                let [left, right] = [0, 1].map(word);
                // Such numbers have seven digits at most, so nothing overflows.
                match (operation, whole(left).zip(whole(right))) {
                    (Arithmetic::Add, Some((left, right))) => return Some(data.label_of_whole(left + right)),
                    (Arithmetic::Sub, Some((left, right))) => return Some(data.label_of_whole(left - right)),
                    (Arithmetic::Mul, Some((left, right))) => return Some(data.label_of_whole(left * right)),
                    _ => {}
                }
                Some(data.label(&calculate(operation, &self.operand(left, state)?, &self.operand(right, state)?)?))
            }
        }
    }
}
