//! YAML, read as JSON is. A mapping or sequence becomes one set, however many aliases lead to it.

mod values;

use std::slice;

use hyperset_model::Node;

use self::values::{Content, Value};
use super::json::tree::{Collection, Tree};
use super::{Builder, Fault};
use crate::limits;

pub(super) fn read(text: &str, out: &mut Builder) -> Result<Node, Fault> {
    let mut budget = Budget(limits::ALIAS_FREE_VALUES + limits::ALIAS_RATIO * text.len());
    let values = values::parse(text, &mut budget)?;
    let top = match &values[0].content {
        Content::Parts(_, documents) if documents.len() == 1 => documents[0],
        _ => 0,
    };
    let states = vec![State::Unseen; values.len()];
    let mut walk = Walk { values: &values, states, path: Vec::new(), tree: Tree::new(out), budget };
    walk.enter(top)?;
    while !walk.path.is_empty() {
        walk.step()?;
    }
    Ok(walk.tree.root())
}

/// How many more values may be visited. Merges, and aliases of sequences under a key, copy what they refer to.
struct Budget(usize);

impl Budget {
    /// What a text counts for beyond one value.
    fn cost_of_text(text: &str) -> usize {
        text.len() / 256
    }

    fn spend(&mut self, values: usize, offset: usize) -> Result<(), Fault> {
        self.0 = self.0.checked_sub(values).ok_or_else(|| {
            let (free, ratio) = (limits::ALIAS_FREE_VALUES, limits::ALIAS_RATIO);
            Fault::new(offset, format!("aliases expand past the limit of {free} values and {ratio} for each byte"))
        })?;
        Ok(())
    }
}

/// How far a collection has come as a set.
#[derive(Clone, Copy)]
enum State {
    Unseen,
    /// With the set that stands for it in the aliases within it, if there are any.
    Open(Option<Node>),
    Closed(Node),
}

struct Visit<'v> {
    /// Its place among the values, if it becomes a set here.
    set: Option<usize>,
    collection: Collection,
    parts: slice::Iter<'v, usize>,
}

struct Walk<'v, 'b, 'a> {
    values: &'v [Value<'v>],
    states: Vec<State>,
    path: Vec<Visit<'v>>,
    tree: Tree<'b, 'a>,
    budget: Budget,
}

impl<'v> Walk<'v, '_, '_> {
    /// Enters the next part of the innermost collection, or ends that.
    fn step(&mut self) -> Result<(), Fault> {
        let Some(visit) = self.path.last_mut() else { return Ok(()) };
        let key = if visit.collection == Collection::Object { visit.parts.next() } else { None };
        let Some(&part) = visit.parts.next() else {
            self.leave();
            return Ok(());
        };
        if let Some(key) = key.map(|&key| &self.values[key]) {
            let (text, _) = key.scalar().ok_or_else(|| Fault::new(key.offset, "expected a key that is a scalar"))?;
            self.budget.spend(Budget::cost_of_text(text), key.offset)?;
            self.tree.key(text, key.offset)?;
        }
        self.enter(part)
    }

    fn enter(&mut self, place: usize) -> Result<(), Fault> {
        let value = &self.values[place];
        self.budget.spend(1 + value.scalar().map_or(0, |(text, _)| Budget::cost_of_text(text)), value.offset)?;
        let Content::Parts(collection, ref parts) = value.content else {
            value.scalar().into_iter().for_each(|(text, scalar)| self.tree.scalar(text, scalar, value.offset));
            return Ok(());
        };
        let set = self.tree.makes_set(collection).then_some(place);
        match set.map(|place| &mut self.states[place]) {
            Some(State::Closed(node)) => self.tree.leaf(*node),
            Some(State::Open(stand_in)) => {
                let node = *stand_in.get_or_insert_with(|| self.tree.builder().reserve());
                self.tree.leaf(node);
            }
            state => {
                state.into_iter().for_each(|state| *state = State::Open(None));
                self.tree.open(collection, value.offset)?;
                self.path.push(Visit { set, collection, parts: parts.iter() });
            }
        }
        Ok(())
    }

    fn leave(&mut self) {
        let set = self.path.pop().and_then(|visit| visit.set);
        if let Some(State::Open(Some(stand_in))) = set.map(|place| self.states[place]) {
            self.tree.copy_members_to(stand_in);
        }
        let node = self.tree.close();
        set.into_iter().for_each(|place| self.states[place] = State::Closed(node));
    }
}
