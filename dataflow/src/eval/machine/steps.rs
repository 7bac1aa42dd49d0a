//! What each step does with the row in the registers.

use hyperset_model::{Edge, Kind, Label, Node};
use hyperset_translate::rules::{Function, Test};
use smallvec::SmallVec;

use super::{Program, Resource, Scratch, State, is_leaf};
use crate::eval::indexes::Owners;
use crate::eval::{Words, aggregates};
use crate::plan::{Apply, Bound, Register, Step};

/// The fewest edges of one set that workers share out.
const SHARED_FAN: usize = 64;
/// Into how many blocks each worker's share of them is cut.
const BLOCKS: usize = 16;

impl Program {
    /// Takes the row through the steps from `index` on, and adds what comes out to `out`.
    pub(super) fn step(&self, mut index: usize, state: &mut State, out: &mut Words) {
        let data = &*self.environment.data;
        while let Some(step) = self.pipeline.steps.get(index) {
            index += 1;
            match *step {
                Step::Test { ref test, ref arguments, holds } => {
                    if self.test(index - 1, test, arguments, state) != holds {
                        return;
                    }
                }
                Step::Apply { function: Apply::Function(Function::Text(function)), ref arguments, result } => {
                    let results = self.texts(index - 1, function, arguments, state);
                    let &[only] = &results[..] else {
                        return self.each(results.len(), index, state, out, |state, place| {
                            state.registers[result] = results[place]
                        });
                    };
                    state.registers[result] = only;
                }
                Step::Apply { function, ref arguments, result } => match self.apply(function, arguments, state) {
                    Some(word) => state.registers[result] = word,
                    None => return,
                },
                Step::Empty(_, node) => {
                    if data.graph.members(Node(state.registers[node])).next().is_some() {
                        return;
                    }
                }
                Step::Class { node, class, .. } => {
                    let node = Node(state.registers[node]);
                    state.registers[class] =
                        if node.index().is_some() { data.classes().representative(node).0 } else { node.0 };
                }
                Step::Members { set, label, filter, member } => {
                    let set = Node(state.registers[set]);
                    let edges = match set.kind() {
                        Kind::Atom(own) if !filter || own.0 == state.registers[label] => {
                            (state.registers[label], state.registers[member]) = (own.0, Node::EMPTY.0);
                            continue;
                        }
                        _ if filter => data.graph.labelled(set, Label(state.registers[label])),
                        _ => data.graph.edges(set),
                    };
                    let take = |state: &mut State, place: usize| {
                        (state.registers[label], state.registers[member]) =
                            (edges[place].label.0, edges[place].member.0);
                    };
                    if edges.len() != 1 {
                        return self.each(edges.len(), index, state, out, take);
                    }
                    take(state, 0);
                }
                Step::Owners { member, label, set, .. } => {
                    let Resource::Owners(owners) = &self.resources[index - 1] else { return };
                    return owners
                        .get_or_init(|| Owners::new(&data.graph, label))
                        .each(Node(state.registers[member]), |owner| self.take(&[owner], &[], set, index, state, out));
                }
                Step::Labels { member, .. }
                    if let (Resource::Membership(members), Some(member)) =
                        (&self.resources[index - 1], Node(state.registers[member]).index()) =>
                {
                    if !members.has(member) {
                        return;
                    }
                }
                Step::Labels { set, label, filter, member, .. } => {
                    let (set, member) = (Node(state.registers[set]), Node(state.registers[member]));
                    let mut edges = match set.kind() {
                        Kind::Atom(own) if member == Node::EMPTY && (!filter || own.0 == state.registers[label]) => {
                            state.registers[label] = own.0;
                            continue;
                        }
                        _ if filter
                            && data
                                .graph
                                .edges(set)
                                .binary_search(&Edge { label: Label(state.registers[label]), member })
                                .is_ok() =>
                        {
                            continue;
                        }
                        _ if filter => return,
                        _ => data.graph.edges(set),
                    };
                    while let Some(&Edge { label: own, .. }) = edges.first().filter(|_| state.proceed(self)) {
                        let (run, rest) = edges.split_at(edges.partition_point(|edge| edge.label == own));
                        if run.binary_search(&Edge { label: own, member }).is_ok() {
                            state.registers[label] = own.0;
                            self.step(index, state, out);
                        }
                        edges = rest;
                    }
                    return;
                }
                Step::Sets(_, set, atom) => {
                    let (count, graph) = (data.graph.set_count(), &data.graph);
                    let node =
                        |place: usize| atom.filter(|_| place == count).unwrap_or_else(|| graph.node(place as u32).0);
                    let take = |state: &mut State, place: usize| state.registers[set] = node(place);
                    return self.each(count + usize::from(atom.is_some()), index, state, out, take);
                }
                Step::Path { ref automaton, from, filter, to, .. } => {
                    let Scratch::Walker(walker) = &mut state.scratch[index - 1] else { return };
                    let opened = match self.pipeline.steps.get(index) {
                        Some(&Step::Members { set, label, filter: true, .. }) if set == to && !filter => {
                            self.pipeline.registers[label]
                        }
                        _ => None,
                    };
                    let steps = walker.search(&data.graph, automaton, Node(state.registers[from]), opened.map(Label));
                    let is_found = filter && walker.has_found(Node(state.registers[to]));
                    let targets = if filter { Vec::new() } else { std::mem::take(&mut walker.targets) };
                    if state.spend(steps as u64, self) && is_found {
                        continue;
                    }
                    self.each(targets.len(), index, state, out, |state, place| state.registers[to] = targets[place]);
                    if let (Scratch::Walker(walker), false) = (&mut state.scratch[index - 1], filter) {
                        walker.targets = targets;
                    }
                    return;
                }
                Step::Probe { ref key, rest, once, .. } => {
                    let Resource::Table(table) = &self.resources[index - 1] else { return };
                    for row in table.matches(key, &state.registers) {
                        if !self.take(row, key, rest, index, state, out) || once {
                            break;
                        }
                    }
                    return;
                }
                Step::Band { ref key, ref bounds, rest, once, .. } => {
                    let Resource::Sorted(table) = &self.resources[index - 1] else { return };
                    let bound = |bound: &Bound| (bound.column, bound.order, state.registers[bound.value]);
                    let bounds: SmallVec<[_; 2]> = bounds.iter().map(bound).collect();
                    let words = state.words(key);
                    let is_last = || {
                        self.pipeline.steps[index..]
                            .iter()
                            .all(|step| matches!(step, Step::Test { test: Test::Number, .. }))
                    };
                    return match state.ranges.as_mut().filter(|_| is_last()) {
                        Some(ranges) => ranges.push(table.range(&words, &bounds, data)),
                        None => table.each(&words, &bounds, data, |row| {
                            self.take(table.row(row), key, rest, index, state, out) && !once
                        }),
                    };
                }
                Step::Key { node, rest, width, .. } => match (state.registers[node], &self.resources[index - 1]) {
                    (word, Resource::Table(table)) if !is_leaf(word) => match table.matches(&[0], &[word]).next() {
                        Some(row) => state.load(rest, &row[1..]),
                        None => return,
                    },
                    (leaf, _) => state.load(rest, &[leaf, 0][..width]),
                },
                Step::Lateral { ref arguments, rest, .. } => {
                    let arguments = state.words(arguments);
                    let Scratch::Lateral(lateral) = &mut state.scratch[index - 1] else { return };
                    let Some(answer) = lateral.answer(&arguments) else { return };
                    state.load(rest, &answer);
                }
                Step::Absent { ref key, .. } => {
                    let Resource::Table(table) = &self.resources[index - 1] else { return };
                    if table.matches(key, &state.registers).next().is_some() {
                        return;
                    }
                }
                Step::Accumulators { aggregation, ref arguments, accumulator } => {
                    let weight = state.weight;
                    aggregates::accumulators(aggregation, &state.words(arguments), data, |number, share| {
                        (state.registers[accumulator], state.weight) = (number, weight.wrapping_mul(share));
                        self.step(index, state, out);
                    });
                    state.weight = weight;
                    return;
                }
            }
        }
        if state.once {
            state.found = true;
        } else if !state.replicated || self.environment.worker == 0 {
            if let bytes @ 1.. = out.growth(1) {
                // The weights grow with the rows.
                state.stopped |= !self.environment.reserve(2 * bytes);
            }
            if state.stopped {
                return;
            }
            out.push_from(self.pipeline.output.iter().map(|&register| state.registers[register]));
            state.weights.push(state.weight);
        }
    }

    /// Goes on from `next` with a row of a table, and says whether further rows are wanted.
    #[inline]
    fn take(
        &self,
        row: &[u64],
        key: &[Register],
        rest: Register,
        next: usize,
        state: &mut State,
        out: &mut Words,
    ) -> bool {
        let proceeds = state.proceed(self);
        if proceeds {
            state.load(rest, &row[key.len()..]);
            self.step(next, state, out);
        }
        proceeds
    }

    /// Goes on from `next` for each of `count` choices. Workers that got here with the same row take a share each.
    #[inline]
    fn each(&self, count: usize, next: usize, state: &mut State, out: &mut Words, take: impl Fn(&mut State, usize)) {
        let (worker, workers) = (self.environment.worker, self.environment.workers);
        let is_shared = state.replicated && count >= SHARED_FAN;
        state.replicated &= !is_shared;
        // Shares are dealt out in blocks, since the work for one choice often grows with its place.
        let (first, block, stride) =
            if is_shared { (worker, count.div_ceil(workers * BLOCKS), workers) } else { (0, count.max(1), 1) };
        for start in (first * block..count).step_by(stride * block) {
            for place in start..count.min(start + block) {
                if !state.proceed(self) {
                    break;
                }
                take(state, place);
                self.step(next, state, out);
            }
        }
        state.replicated |= is_shared;
    }
}
