//! The nodes that a regular path leads to from one node: a breadth-first search of the graph and the automaton
//! together.

use foldhash::HashSet;
use hyperset_model::{Graph, Kind, Label, Node};
use hyperset_translate::Value;
use hyperset_translate::rules::Automaton;

/// Searches from one node after another, and keeps what the last search found.
#[derive(Default)]
pub(crate) struct Walker {
    source: Option<Node>,
    /// The nodes that the last search ended in, each once.
    pub targets: Vec<u64>,
    /// Those that it met, each with a state of the automaton.
    queue: Vec<(usize, Node)>,
    /// For each state, and after those for the targets: which nodes it has.
    marks: Vec<Marks>,
    search: u32,
}

#[derive(Default)]
struct Marks {
    /// For each stored set, the number of the last search that met it.
    stored: Vec<u32>,
    leaves: HashSet<Node>,
}

impl Marks {
    #[inline]
    fn is_new(&mut self, node: Node, search: u32) -> bool {
        match node.index() {
            Some(index) => std::mem::replace(&mut self.stored[index as usize], search) != search,
            None => self.leaves.insert(node),
        }
    }
}

impl Walker {
    /// Finds the targets of a source, and returns how many nodes that took. The same source again takes none.
    /// If targets are only to be `opened` under a label, the leaves that lack it are left out.
    pub fn search(&mut self, graph: &Graph, automaton: &Automaton, source: Node, opened: Option<Label>) -> usize {
        if self.source.replace(source) == Some(source) {
            return 0;
        }
        let states = automaton.accepting.len();
        if self.marks.is_empty() || self.search == u32::MAX {
            self.marks =
                (0..=states).map(|_| Marks { stored: vec![0; graph.set_count()], ..Marks::default() }).collect();
            self.search = 0;
        }
        self.search += 1;
        self.marks
            .iter_mut()
            .filter(|marks| !marks.leaves.is_empty())
            .for_each(|marks| marks.leaves = HashSet::default());
        let Walker { targets, queue, marks, search, .. } = self;
        targets.clear();
        queue.clear();
        marks[0].is_new(source, *search);
        queue.push((0, source));
        let mut next = 0;
        while let Some(&(state, node)) = queue.get(next) {
            next += 1;
            if automaton.accepting[state] && marks[states].is_new(node, *search) {
                targets.push(node.0);
            }
            for step in automaton.leaving(state) {
                let label = if let Some(Value::Const(label)) = step.label { Some(Label(label)) } else { None };
                let mut meet = |member: Node| {
                    let is_wanted = member.index().is_some() || opened.is_none_or(|label| member == label.atom());
                    if is_wanted && marks[step.to].is_new(member, *search) {
                        queue.push((step.to, member));
                    }
                };
                match (node.kind(), label) {
                    (Kind::Atom(own), _) if label.is_none_or(|label| label == own) => meet(Node::EMPTY),
                    (_, Some(label)) => graph.labelled(node, label).iter().for_each(|edge| meet(edge.member)),
                    (_, None) => graph.edges(node).iter().for_each(|edge| meet(edge.member)),
                }
            }
        }
        queue.len()
    }

    /// Whether the last search ended in a node.
    pub fn has_found(&self, node: Node) -> bool {
        self.marks.last().is_some_and(|marks| match node.index() {
            Some(index) => marks.stored[index as usize] == self.search,
            None => marks.leaves.contains(&node),
        })
    }
}
