//! What each step of a delta join does with the row in the registers.

use hyperset_model::{Edge, Kind, Label, Node};
use hyperset_translate::rules::RelationId;
use smallvec::SmallVec;

use super::steps::{Compiled, Known, Operation, Step};
use super::{Meter, Sink, Sources};
use crate::eval::{is_leaf, skolem};
use crate::stateful::budget::Spent;
use crate::stateful::table::{RowId, Version};

/// A step with no more matches than this runs at once, and no index is made to see whether another has fewer.
const FEW_MATCHES: usize = 4;

type Words = SmallVec<[u64; 8]>;
type Outcome = Result<(), Spent>;

pub(super) struct Run<'r, 'e, 's> {
    compiled: &'r Compiled,
    sources: Sources<'r>,
    registers: &'r mut [u64],
    head: &'r mut [u64],
    meter: &'r mut Meter<'e>,
    sink: &'r mut Sink<'s>,
    /// The position of the literal that has changed, and whether its row comes or goes.
    pub trigger: usize,
    pub sign: i64,
    /// What the literals after that position see: a version, or in a recursion all rows but one.
    pub later: Version,
    pub excluded: Option<(RelationId, RowId)>,
}

impl<'r, 'e, 's> Run<'r, 'e, 's> {
    #[inline]
    pub fn new(
        compiled: &'r Compiled,
        sources: Sources<'r>,
        registers: &'r mut [u64],
        head: &'r mut [u64],
        meter: &'r mut Meter<'e>,
        sink: &'r mut Sink<'s>,
    ) -> Self {
        Run {
            compiled,
            sources,
            registers,
            head,
            meter,
            sink,
            trigger: 0,
            sign: 1,
            later: Version::New,
            excluded: None,
        }
    }

    /// Goes on with one match of a step. `rank` is the highest among the rows so far.
    #[inline]
    pub fn take(&mut self, step: &Step, row: &[u64], rank: u64) -> Outcome {
        self.meter.tick()?;
        step.binds.iter().for_each(|&(column, register)| self.registers[register] = row[column]);
        let agrees = step.checks.iter().all(|&(column, register)| self.registers[register] == row[column]);
        if agrees { self.proceed(step, rank) } else { Ok(()) }
    }

    /// Runs whatever follows a step.
    #[inline]
    pub fn proceed(&mut self, step: &Step, rank: u64) -> Outcome {
        match self.compiled.after(step) {
            [] => {
                self.head.iter_mut().zip(&self.compiled.head).for_each(|(word, &from)| *word = self.registers[from]);
                (self.sink)(self.head, self.sign, rank);
                Ok(())
            }
            [only] => self.run(only, rank),
            choices => self.run(self.narrowest(choices), rank),
        }
    }

    fn narrowest<'c>(&self, choices: &'c [Step]) -> &'c Step {
        let mut best = (usize::MAX, &choices[0]);
        for choice in choices {
            let matches = self.matches(choice);
            if matches <= FEW_MATCHES {
                return choice;
            } else if matches < best.0 {
                best = (matches, choice);
            }
        }
        best.1
    }

    /// About how many matches a step has for the row at hand.
    fn matches(&self, step: &Step) -> usize {
        let (Sources { stored, tables, .. }, node) = (self.sources, |column: usize| Node(self.word(step, column)));
        match step.operation {
            Operation::Scan(relation) => tables[relation.0].len(),
            Operation::LookUp(relation, ref columns) | Operation::Keyed(relation, ref columns) => {
                tables[relation.0].matches(columns, &self.key(step, columns)).len()
            }
            Operation::Members(Known { member: true, .. }) => 1,
            Operation::Members(known) => {
                stored.graph.members(node(0), self.label(step, known), Version::New).present.len()
            }
            // Every atom has `{}` as its member.
            Operation::Owners(Known { label: false, has_atoms: true, .. }) if node(2) == Node::EMPTY => usize::MAX,
            Operation::Owners(known) if is_leaf(node(2).0) => {
                stored.graph.holders(node(2), self.label(step, known)).len()
            }
            Operation::Owners(known) => {
                stored.graph.owners(node(2), self.label(step, known), Version::New).present.len()
            }
            Operation::AllEdges(_) => stored.graph.present().edge_count() + stored.graph.present().set_count(),
            Operation::ClassMembers => {
                stored.classes.map_or(1, |classes| classes.size(stored.graph.present(), node(1)))
            }
            _ => 1,
        }
    }

    #[inline]
    fn word(&self, step: &Step, column: usize) -> u64 {
        self.registers[step.arguments[column]]
    }

    #[inline]
    fn label(&self, step: &Step, known: Known) -> Option<Label> {
        known.label.then(|| Label(self.word(step, 1)))
    }

    #[inline]
    fn key(&self, step: &Step, columns: &[usize]) -> Words {
        let mut words = Words::new();
        columns.iter().for_each(|&column| words.push(self.word(step, column)));
        words
    }

    #[inline]
    fn arguments(&self, step: &Step) -> Words {
        let mut words = Words::new();
        step.arguments.iter().for_each(|&register| words.push(self.registers[register]));
        words
    }

    #[inline]
    fn filter(&mut self, step: &Step, passes: bool, rank: u64) -> Outcome {
        if passes { self.proceed(step, rank) } else { Ok(()) }
    }

    fn run(&mut self, step: &Step, rank: u64) -> Outcome {
        let Sources { stored, tables, .. } = self.sources;
        let version = if step.position > self.trigger { self.later } else { Version::New };
        match step.operation {
            Operation::Given => self.proceed(step, rank),
            Operation::Same(holds) => {
                let half = step.arguments.len() / 2;
                let are_same = (0..half).all(|column| self.word(step, column) == self.word(step, half + column));
                self.filter(step, are_same == holds, rank)
            }
            Operation::Leaf(holds) => self.filter(step, is_leaf(self.word(step, 0)) == holds, rank),
            Operation::IsStored(holds) => self.filter(step, Node(self.word(step, 0)).index().is_some() == holds, rank),
            Operation::Skolem(number) => {
                let (mut row, last) = (self.arguments(step), step.arguments.len() - 1);
                row[last] = skolem(number, &row[..last]);
                self.take(step, &row, rank)
            }
            Operation::Call(inputs) => self.call(step, inputs, rank),
            Operation::Scan(relation) => (0..tables[relation.0].end() as RowId)
                .try_for_each(|id| self.take_row(step, relation, id, version, rank)),
            Operation::LookUp(relation, ref columns) => self.look_up(step, relation, columns, version, rank),
            Operation::Absent(relation) => {
                self.filter(step, !tables[relation.0].contains(&self.arguments(step), version), rank)
            }
            Operation::Key(_) if is_leaf(self.word(step, 0)) => {
                let leaf = self.word(step, 0);
                self.take(step, &[leaf, leaf, 0], rank)
            }
            Operation::Key(relation) => self.look_up(step, relation, &[0], version, rank),
            Operation::Keyed(relation, ref columns) => {
                let key = self.key(step, columns);
                if is_leaf(key[0]) && key[1..].iter().all(|&word| word == 0) {
                    self.take(step, &[key[0], key[0], 0], rank)?;
                }
                self.look_up(step, relation, columns, version, rank)
            }
            Operation::Members(known) => self.members(step, Node(self.word(step, 0)), known, version, rank),
            Operation::Owners(known) => self.owners(step, known, version, rank),
            Operation::AllEdges(known) => {
                let atom = self.label(step, known).filter(|_| known.has_atoms).map(Label::atom);
                for set in stored.graph.present().sets().chain(atom) {
                    self.meter.tick()?;
                    self.members(step, set, Known { member: false, ..known }, version, rank)?;
                }
                Ok(())
            }
            Operation::Empty => {
                let node = Node(self.word(step, 0));
                let is_stored_and_empty =
                    || node.index().is_some() && stored.graph.members(node, None, version).is_empty();
                self.filter(step, node == Node::EMPTY || is_stored_and_empty(), rank)
            }
            Operation::Class => {
                let node = Node(self.word(step, 0));
                self.take(step, &[node.0, stored.classes.map_or(node, |classes| classes.name(node, version)).0], rank)
            }
            Operation::ClassMembers => {
                let name = Node(self.word(step, 1));
                if is_leaf(name.0) || stored.classes.is_none() {
                    self.take(step, &[name.0, name.0], rank)?;
                }
                let mut members =
                    stored.classes.iter().flat_map(|it| it.members(stored.graph.present(), name, version));
                members.try_for_each(|node| self.take(step, &[node.0, name.0], rank))
            }
        }
    }

    fn call(&mut self, step: &Step, inputs: usize, rank: u64) -> Outcome {
        let Some(machine) = &self.compiled.machines[step.position] else { return Ok(()) };
        let ((machine, results), mut row) = (&mut *machine.borrow_mut(), self.arguments(step));
        results.clear();
        machine.load(0, &row[..inputs]);
        machine.run(results, 0, 1);
        for result in results.iter() {
            row[inputs..].copy_from_slice(result);
            self.take(step, &row, rank)?;
        }
        Ok(())
    }

    #[inline]
    fn look_up(
        &mut self,
        step: &Step,
        relation: RelationId,
        columns: &[usize],
        version: Version,
        rank: u64,
    ) -> Outcome {
        let mut matches = self.sources.tables[relation.0].matches(columns, &self.key(step, columns));
        matches.try_for_each(|id| self.take_row(step, relation, id, version, rank))
    }

    /// Goes on with a row of a table, if the step is to see it.
    #[inline]
    fn take_row(&mut self, step: &Step, relation: RelationId, id: RowId, version: Version, rank: u64) -> Outcome {
        let table = &self.sources.tables[relation.0];
        if !self.compiled.is_recursive[step.position] {
            return if table.has(id, version) { self.take(step, table.row(id), rank) } else { Ok(()) };
        }
        if !table.has(id, Version::New) || step.position > self.trigger && self.excluded == Some((relation, id)) {
            return Ok(());
        }
        self.take(step, table.row(id), rank.max(self.sources.ranks[relation.0][id as usize]))
    }

    #[inline]
    fn members(&mut self, step: &Step, set: Node, known: Known, version: Version, rank: u64) -> Outcome {
        let (label, member) = (self.label(step, known), known.member.then(|| Node(self.word(step, 2))));
        let graph = self.sources.stored.graph;
        let mut take = |edge: Edge| self.take(step, &[set.0, edge.label.0, edge.member.0], rank);
        if let Kind::Atom(own) = set.kind() {
            let fits = known.has_atoms && label.is_none_or(|it| it == own) && member.is_none_or(|it| it == Node::EMPTY);
            return if fits { take(Edge { label: own, member: Node::EMPTY }) } else { Ok(()) };
        }
        let edges = graph.members(set, label.filter(|_| member.is_none()), version);
        match (label, member) {
            (Some(label), Some(member)) if edges.contains(Edge { label, member }) => take(Edge { label, member }),
            (Some(_), Some(_)) => Ok(()),
            (None, Some(member)) => {
                let mut rest = edges.present;
                while let Some(&Edge { label, .. }) = rest.first() {
                    let (edge, run) = (Edge { label, member }, &rest[..rest.partition_point(|it| it.label == label)]);
                    rest = &rest[run.len()..];
                    self.meter.tick()?;
                    if run.binary_search(&edge).is_ok() && edges.keeps(edge) {
                        self.take(step, &[set.0, label.0, member.0], rank)?;
                    }
                }
                let mut lost = edges.lost().filter(|edge| edge.member == member);
                lost.try_for_each(|edge| self.take(step, &[set.0, edge.label.0, member.0], rank))
            }
            (_, None) => {
                edges.present.iter().copied().filter(|&edge| edges.keeps(edge)).try_for_each(&mut take)?;
                edges.lost().try_for_each(take)
            }
        }
    }

    fn owners(&mut self, step: &Step, known: Known, version: Version, rank: u64) -> Outcome {
        let (graph, member, label) = (self.sources.stored.graph, Node(self.word(step, 2)), self.label(step, known));
        let edges = graph.owners(member, label, version);
        let of_leaf = is_leaf(member.0).then(|| graph.holders(member, label)).into_iter().flatten();
        let atom = label
            .filter(|_| known.has_atoms && member == Node::EMPTY)
            .map(|label| Edge { label, member: label.atom() });
        let kept = edges.present.iter().copied().chain(of_leaf).filter(|&edge| edges.keeps(edge));
        let mut all = kept.chain(edges.lost()).chain(atom);
        all.try_for_each(|edge| self.take(step, &[edge.member.0, edge.label.0, member.0], rank))
    }
}
