//! YAML, read as JSON is. A mapping or sequence becomes one set, however many aliases lead to it.

mod values;

use std::slice;

use foldhash::HashMap;
use hyperset_model::Node;

use self::values::{Content, Value};
use super::json::tree::{Collection, Tree};
use super::{Builder, Fault};
use crate::limits;

pub(super) fn read(text: &str, out: &mut Builder) -> Result<Node, Fault> {
    let mut budget = Budget(limits::ALIAS_FREE_VALUES + limits::ALIAS_RATIO * text.len());
    let values = values::parse(text, &mut budget)?;
    warn_of_comments(text, &values, out);
    let top = match &values[0].content {
        Content::Parts(_, documents) if documents.len() == 1 => documents[0],
        _ => 0,
    };
    let states = vec![State::Unseen; values.len()];
    let mut walk = Walk {
        values: &values,
        states,
        path: Vec::new(),
        tree: Tree::new(text, out),
        budget,
        starts: HashMap::default(),
    };
    walk.enter(top)?;
    while !walk.path.is_empty() {
        walk.step()?;
    }
    Ok(walk.tree.root())
}

/// Warns of each `$ref: #/…`, which is a key with no value and then a comment.
fn warn_of_comments(text: &str, values: &[Value], out: &mut Builder) {
    for key in
        values.iter().filter(|value| value.scalar().is_some_and(|(key, _)| matches!(key, "$ref" | "$dynamicRef")))
    {
        let line = text.get(key.offset..).and_then(|rest| rest.lines().next()).unwrap_or_default();
        let value = line.split_once(':').map_or("", |(_, value)| value);
        let comment = value.strip_prefix([' ', '\t']).and_then(|value| value.trim_start().strip_prefix('#'));
        if comment.is_some_and(|comment| !comment.starts_with([' ', '\t'])) {
            out.warn(key.offset, "`#` starts a comment here, so this link has no value; put the value in quotes");
        }
    }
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
    /// Where each collection starts in the transcript, if there is one.
    starts: HashMap<usize, usize>,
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
        self.tree.tag(value.tag.as_deref());
        let Content::Parts(collection, ref parts) = value.content else {
            value.scalar().into_iter().for_each(|(text, scalar)| self.tree.scalar(text, scalar, value.offset));
            return Ok(());
        };
        let set = self.tree.makes_set(collection).then_some(place);
        match set.map(|place| &mut self.states[place]) {
            Some(&mut State::Closed(node)) => self.alias(place, node),
            Some(State::Open(stand_in)) => {
                let node = *stand_in.get_or_insert_with(|| self.tree.builder().reserve());
                self.alias(place, node);
            }
            state => {
                state.into_iter().for_each(|state| *state = State::Open(None));
                self.tree.open(collection, value.offset)?;
                self.starts.extend(self.tree.transcript().map(|transcript| (place, transcript.innermost())));
                self.path.push(Visit { set, collection, parts: parts.iter() });
            }
        }
        Ok(())
    }

    /// Gives a collection that is a set already.
    fn alias(&mut self, place: usize, set: Node) {
        if let Some((transcript, &start)) = self.tree.transcript().zip(self.starts.get(&place)) {
            transcript.alias(start);
        }
        self.tree.tag(None);
        self.tree.leaf(set);
        if let Content::Parts(Collection::Array, items) = &self.values[place].content {
            self.tree.note_array(items.len());
        }
    }

    fn leave(&mut self) {
        let set = self.path.pop().and_then(|visit| visit.set);
        if let Some(State::Open(Some(stand_in))) = set.map(|place| self.states[place]) {
            self.tree.copy_members_to(stand_in);
            self.tree.transcript().into_iter().for_each(|it| it.starts.push((stand_in, it.innermost())));
        }
        let node = self.tree.close();
        set.into_iter().for_each(|place| self.states[place] = State::Closed(node));
    }
}
