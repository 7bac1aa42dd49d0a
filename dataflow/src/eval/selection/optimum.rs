//! Shortest paths under updates, in a hypergraph whose arcs come from up to two nodes.
//!
//! Each node knows the arc that gave it its value. When that arc goes, the node and all that hang on it lose their
//! values, and get new ones from their other arcs. Improvements spread best first, as in Dijkstra's algorithm. If some
//! arc can improve on its source, they spread in rounds, as in Bellman and Ford's, and a cycle among the arcs that gave
//! values shows that those will never settle.

use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};
use std::rc::Rc;

use foldhash::HashMap;
use hyperset_model::{Label, Number};
use hyperset_translate::rules::Optimum;

use super::Selector;
use crate::eval::values::{Value, whole};
use crate::eval::{BLOCK, Data, Environment, Fault, RowSet};
use crate::operators::Rows;

/// No node or arc, and the end of a list.
const NONE: u32 = u32::MAX;
/// Arcs that are gone are swept out when they outnumber the others by this many.
const FEW_ARCS: usize = 1 << 10;
/// How many nodes are taken up between looks at the limits.
const NODES_PER_CHECK: usize = 1 << 10;

/// A value, with a short way for small whole numbers.
#[derive(Clone)]
enum Amount {
    Whole(i64),
    Other(Rc<Value>),
}

impl Amount {
    fn of(label: u64, data: &Data) -> Amount {
        let whole = whole(label).or_else(|| data.labels.with_text(Label(label), |text| text.parse().ok()));
        whole.map_or_else(|| Amount::Other(data.value(label).into()), Amount::Whole)
    }

    fn label(&self, data: &Data) -> u64 {
        match self {
            Amount::Whole(number) => data.label_of_whole(*number),
            Amount::Other(value) => match &**value {
                Value::Number(number) => data.label(number),
                Value::Text(text) => data.labels.intern(text).0,
            },
        }
    }

    fn number(&self) -> Option<Number> {
        match self {
            Amount::Whole(number) => Some((*number).into()),
            Amount::Other(value) => {
                if let Value::Number(number) = &**value {
                    Some(number.clone())
                } else {
                    None
                }
            }
        }
    }

    /// The sum, if both are numbers. Fails with one that is too large to compute with.
    #[inline]
    fn add(&self, other: &Amount) -> Result<Option<Amount>, Fault> {
        if let (Amount::Whole(left), Amount::Whole(right)) = (self, other)
            && let Some(sum) = left.checked_add(*right)
        {
            return Ok(Some(Amount::Whole(sum)));
        }
        let Some((left, right)) = self.number().zip(other.number()) else { return Ok(None) };
        match [&left, &right].into_iter().find(|number| !number.is_within_limit()) {
            Some(number) => Err(Fault::Oversized(number.to_string())),
            None => Ok(Some(Amount::Other(Value::Number(left.add(&right)).into()))),
        }
    }

    /// The better of the two is the less.
    #[inline]
    fn compare(&self, other: &Amount, greatest: bool) -> Ordering {
        let order = match (self, other) {
            (Amount::Whole(left), Amount::Whole(right)) => left.cmp(right),
            (Amount::Other(left), Amount::Other(right)) => left.cmp(right),
            (Amount::Whole(left), Amount::Other(right)) => Value::Number((*left).into()).cmp(right),
            (Amount::Other(left), Amount::Whole(right)) => (**left).cmp(&Value::Number((*right).into())),
        };
        if greatest { order.reverse() } else { order }
    }
}

/// A node that waits with a value. The best comes out of a heap first.
struct Waiting(Amount, u32, bool);

impl Ord for Waiting {
    #[inline]
    fn cmp(&self, other: &Waiting) -> Ordering {
        other.0.compare(&self.0, self.2)
    }
}

impl PartialOrd for Waiting {
    #[inline]
    fn partial_cmp(&self, other: &Waiting) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Waiting {
    fn eq(&self, other: &Waiting) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Waiting {}

#[derive(Clone)]
struct Node {
    value: Option<Amount>,
    /// The label that has been put out for it, or 0.
    shown: u64,
    /// The arc that gave the value.
    support: u32,
    /// The first of the arcs that lead to it, and of those that come from it.
    first_in: u32,
    first_out: u32,
    /// Whether its value is yet to be passed on, and yet to be put out.
    is_waiting: bool,
    is_touched: bool,
}

#[derive(Clone)]
struct Arc {
    head: u32,
    sources: [u32; 2],
    /// The next in the list of its head, and in that of each source.
    next_in: u32,
    next_out: [u32; 2],
    weight: Option<Amount>,
    /// How often its row occurs. An arc that is gone stays in the lists until the next sweep.
    count: i64,
}

pub(super) struct Paths {
    optimum: Optimum,
    keys: RowSet,
    nodes: Vec<Node>,
    arcs: Vec<Arc>,
    /// The number of each arc, by its head, sources and weight, unless there will be no further revision.
    numbers: Option<HashMap<([u32; 3], u64), u32>>,
    /// How many arcs there are, and how many of them can improve on a source.
    present: usize,
    improving: usize,
    heap: BinaryHeap<Waiting>,
    queue: VecDeque<u32>,
    touched: Vec<u32>,
    /// Why the values cannot be trusted.
    fault: Option<Fault>,
    environment: Rc<Environment>,
}

impl Selector for Paths {
    fn revise(&mut self, changes: &Rows<u64>, revision: u64) -> Rows<u64> {
        let (mut fresh, mut lost) = (Vec::new(), Vec::new());
        if !self.environment.reserve(changes.len() * 2 * size_of::<Arc>()) {
            return Rows::default();
        }
        self.arcs.reserve(changes.len());
        for (index, (row, _, change)) in changes.iter().enumerate() {
            if index.is_multiple_of(BLOCK) {
                let key = self.optimum.key;
                for end in 0..(row.len() - 1) / key {
                    self.keys
                        .warm_all((index..changes.len()).map(|ahead| &changes.words.row(ahead)[end * key..][..key]));
                }
            }
            self.change(row, change, &mut fresh, &mut lost);
        }
        let before = self.fault.take();
        if before.is_some() {
            lost = (0..self.nodes.len() as u32).collect();
        }
        self.fault = self.repair(lost, fresh).err();
        self.heap
            .drain()
            .map(|waiting| waiting.1)
            .chain(self.queue.drain(..))
            .for_each(|node| self.nodes[node as usize].is_waiting = false);
        let faults = [(before, -1), (self.fault.clone(), 1)].into_iter();
        self.environment
            .faults
            .borrow_mut()
            .extend(faults.filter_map(|(fault, change)| Some((revision, fault?, change))));
        let out = self.put_out();
        if self.arcs.len() > 2 * self.present + FEW_ARCS {
            self.sweep();
        }
        out
    }
}

impl Paths {
    pub fn new(optimum: Optimum, is_final: bool, environment: Rc<Environment>) -> Paths {
        let (nodes, arcs, present, improving, heap, queue, touched, fault) = Default::default();
        let (keys, numbers) = (RowSet::with_capacity(0), (!is_final).then(HashMap::default));
        Paths { optimum, keys, nodes, arcs, numbers, present, improving, heap, queue, touched, fault, environment }
    }

    #[inline]
    fn node(&mut self, key: &[u64]) -> u32 {
        if key[0] == 0 {
            return NONE;
        }
        let (number, is_new) = self.keys.insert(key);
        if is_new {
            let (support, first_in, first_out) = (NONE, NONE, NONE);
            self.nodes.push(Node {
                value: None,
                shown: 0,
                support,
                first_in,
                first_out,
                is_waiting: false,
                is_touched: false,
            });
        }
        number as u32
    }

    /// The number of an arc, which is entered with no occurrence if it is new.
    #[inline]
    fn arc(&mut self, ends @ [head, sources @ ..]: [u32; 3], weight: u64) -> u32 {
        let next = self.arcs.len() as u32;
        let number = self.numbers.as_mut().map_or(next, |numbers| *numbers.entry((ends, weight)).or_insert(next));
        if number == next {
            let next_in = std::mem::replace(&mut self.nodes[head as usize].first_in, next);
            let mut next_out = [NONE; 2];
            for side in (0..2).filter(|&side| sources[side] != NONE && (side == 0 || sources[0] != sources[1])) {
                next_out[side] = std::mem::replace(&mut self.nodes[sources[side] as usize].first_out, next);
            }
            self.arcs.push(Arc { head, sources, next_in, next_out, weight: None, count: 0 });
        }
        number
    }

    /// Notes an arc that comes in `fresh`, and a node whose support goes in `lost`.
    #[inline]
    fn change(&mut self, row: &[u64], change: i64, fresh: &mut Vec<u32>, lost: &mut Vec<u32>) {
        let (mut ends, weight) = ([NONE; 3], row[row.len() - 1]);
        ends.iter_mut()
            .zip(row.chunks_exact(self.optimum.key).take((row.len() - 1) / self.optimum.key))
            .for_each(|(end, key)| *end = self.node(key));
        let number = self.arc(ends, weight);
        let arc = &mut self.arcs[number as usize];
        let was_present = arc.count != 0;
        arc.count = arc.count.wrapping_add(change);
        if was_present == (arc.count != 0) {
            return;
        } else if !was_present {
            arc.weight = (weight != 0).then(|| Amount::of(weight, &self.environment.data));
            // A source that has no value yet offers all its arcs when it gets one.
            if arc.sources.iter().all(|&source| source == NONE || self.nodes[source as usize].value.is_some()) {
                fresh.push(number);
            }
        } else if self.nodes[arc.head as usize].support == number {
            lost.push(arc.head);
        }
        let gains = |weight: &Amount| weight.compare(&Amount::Whole(0), self.optimum.greatest).is_lt();
        let improves = arc.sources[1] != NONE || arc.sources[0] != NONE && arc.weight.as_ref().is_some_and(gains);
        let sign = if was_present { -1 } else { 1 };
        self.present = self.present.wrapping_add_signed(sign);
        self.improving = self.improving.wrapping_add_signed(sign * isize::from(improves));
    }

    /// The arc after one in the list of those that come from a node.
    #[inline]
    fn next_out(&self, arc: u32, node: u32) -> u32 {
        let arc = &self.arcs[arc as usize];
        arc.next_out[usize::from(arc.sources[0] != node)]
    }

    #[inline]
    fn set(&mut self, number: u32, value: Option<Amount>, support: u32) {
        let node = &mut self.nodes[number as usize];
        (node.value, node.support) = (value, support);
        if !std::mem::replace(&mut node.is_touched, true) {
            self.touched.push(number);
        }
    }

    fn repair(&mut self, mut lost: Vec<u32>, mut open: Vec<u32>) -> Result<(), Fault> {
        lost.iter().for_each(|&node| self.set(node, None, NONE));
        while let Some(node) = lost.pop() {
            let Node { first_in, first_out: mut arc, .. } = self.nodes[node as usize];
            let next_in = |&arc: &u32| Some(self.arcs[arc as usize].next_in).filter(|&next| next != NONE);
            open.extend(std::iter::successors(Some(first_in).filter(|&first| first != NONE), next_in));
            while arc != NONE {
                let head = self.arcs[arc as usize].head;
                if self.nodes[head as usize].support == arc {
                    self.set(head, None, NONE);
                    lost.push(head);
                }
                arc = self.next_out(arc, node);
            }
        }
        for arc in open {
            let will_offer = |&source: &u32| source != NONE && self.nodes[source as usize].is_waiting;
            if !self.arcs[arc as usize].sources.iter().any(will_offer) {
                self.offer(arc)?;
            }
        }
        self.spread()
    }

    /// Gives the head of an arc the value that it offers, if that is better.
    #[inline]
    fn offer(&mut self, number: u32) -> Result<(), Fault> {
        let Arc { head, sources, ref weight, count, .. } = self.arcs[number as usize];
        let value = |source: u32| self.nodes[source as usize].value.as_ref();
        let offered = match (sources, weight) {
            _ if count == 0 => None,
            ([NONE, _], _) => weight.clone(),
            ([source, NONE], None) => value(source).cloned(),
            ([source, NONE], Some(weight)) => value(source).map_or(Ok(None), |value| value.add(weight))?,
            ([first, second], _) => {
                value(first).zip(value(second)).map_or(Ok(None), |(left, right)| left.add(right))?
            }
        };
        let greatest = self.optimum.greatest;
        let Some(offered) = offered.filter(|new| value(head).is_none_or(|old| new.compare(old, greatest).is_lt()))
        else {
            return Ok(());
        };
        let was_waiting = std::mem::replace(&mut self.nodes[head as usize].is_waiting, true);
        if self.improving == 0 {
            self.heap.push(Waiting(offered.clone(), head, greatest));
        } else if !was_waiting {
            self.queue.push_back(head);
        }
        self.set(head, Some(offered), number);
        Ok(())
    }

    /// Passes values on until none is waiting.
    fn spread(&mut self) -> Result<(), Fault> {
        let mut taken = 0_usize;
        while let Some(node) = self.heap.pop().map(|waiting| waiting.1).or_else(|| self.queue.pop_front()) {
            if !std::mem::take(&mut self.nodes[node as usize].is_waiting) {
                continue;
            }
            let mut arc = self.nodes[node as usize].first_out;
            while arc != NONE {
                self.offer(arc)?;
                arc = self.next_out(arc, node);
            }
            taken += 1;
            if taken.is_multiple_of(NODES_PER_CHECK) && self.environment.spend(NODES_PER_CHECK as u64) {
                break;
            } else if taken.is_multiple_of(self.nodes.len() + 1)
                && let Some(node) = self.node_on_cycle()
            {
                let relation = whole(self.keys.rows.row(node as usize)[0]).unwrap_or(0);
                return Err(Fault::Unsettled(self.optimum.names[relation as usize].to_string()));
            }
        }
        Ok(())
    }

    /// A node whose value came, through others, from an earlier one of its own.
    fn node_on_cycle(&self) -> Option<u32> {
        let (mut is_seen, mut is_open) = (vec![false; self.nodes.len()], vec![false; self.nodes.len()]);
        let mut steps: Vec<_> = (0..self.nodes.len() as u32).map(|node| (node, true)).collect();
        while let Some((node, enters)) = steps.pop() {
            let place = node as usize;
            if enters && is_open[place] {
                return Some(node);
            }
            is_open[place] = enters && !std::mem::replace(&mut is_seen[place], true);
            if is_open[place] {
                let sources = self.arcs.get(self.nodes[place].support as usize).map_or([NONE; 2], |arc| arc.sources);
                steps.push((node, false));
                steps.extend(sources.into_iter().filter(|&source| source != NONE).map(|source| (source, true)));
            }
        }
        None
    }

    fn put_out(&mut self) -> Rows<u64> {
        let mut out = Rows::default();
        for number in self.touched.drain(..) {
            let (node, key) = (&mut self.nodes[number as usize], self.keys.rows.row(number as usize));
            let label = node.value.as_ref().map_or(0, |value| value.label(&self.environment.data));
            for (word, change) in
                [(node.shown, -1), (label, 1)].into_iter().filter(|it| it.0 != 0 && label != node.shown)
            {
                out.push_from(key.iter().copied().chain([word]), 0, change);
            }
            (node.shown, node.is_touched) = (label, false);
        }
        out
    }

    /// Forgets the arcs that are gone, and the nodes that only they had.
    fn sweep(&mut self) {
        let new = Paths::new(self.optimum.clone(), false, Rc::clone(&self.environment));
        let old = std::mem::replace(self, new);
        (self.present, self.improving, self.fault) = (old.present, old.improving, old.fault);
        for ((ends, weight), number) in
            old.numbers.into_iter().flatten().filter(|it| old.arcs[it.1 as usize].count != 0)
        {
            let new_ends = ends.map(|end| if end == NONE { NONE } else { self.node(old.keys.rows.row(end as usize)) });
            let new_number = self.arc(new_ends, weight);
            let (arc, was) = (&mut self.arcs[new_number as usize], &old.arcs[number as usize]);
            (arc.weight, arc.count) = (was.weight.clone(), was.count);
            let (head, was) = (&mut self.nodes[new_ends[0] as usize], &old.nodes[ends[0] as usize]);
            if was.support == number {
                (head.value, head.shown, head.support) = (was.value.clone(), was.shown, new_number);
            }
        }
    }
}
