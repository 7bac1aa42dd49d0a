//! Which sets can turn up where in a query, over the data that is loaded.
//!
//! A *pool* collects sets, each with the label that it came by. Rules pass the sets of one pool, or their members, on
//! to another, until nothing is new. Conditions are ignored, so a pool has every set that really turns up, and more.

use std::collections::BTreeMap;

use foldhash::HashSet;
use hyperset_equality::Group;
use hyperset_model::{Edge, Graph, Label, Node};

/// How many levels of built sets a comparison is followed through. Below that, everything is needed.
const COMPARED_LEVELS: u8 = 8;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Pool(u32);

/// A label, or any label.
pub(super) type Tag = Option<Label>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Set {
    /// A stored set, an atom or `{}`.
    Stored(Node),
    /// Any set that one place of the query builds. Its members are in this pool.
    Built(Pool),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Rule {
    /// Passes on the sets that may have come by this label.
    Select(Tag, Pool),
    /// Passes on all sets, under this label.
    Relabel(Tag, Pool),
    /// Passes on those members of the sets that may have this label.
    Members(Tag, Pool),
    /// The sets are tested for equality with those of a pool that may have the same label, this far down.
    Compare(Pool, u8),
    /// The sets are printed, a named one as its name.
    Print,
    /// The members of the sets are printed, each value once.
    PrintMembers,
}

#[derive(Clone, Default)]
struct Content {
    sets: Vec<(Tag, Set)>,
    /// Each rule, and how many of the sets it has seen.
    rules: Vec<(Rule, usize)>,
    is_queued: bool,
}

#[derive(Clone, Default)]
pub(super) struct Flow {
    pools: Vec<Content>,
    known_sets: HashSet<(Pool, Tag, Set)>,
    known_rules: HashSet<(Pool, Rule)>,
    queue: Vec<Pool>,
    /// The pairs of pools that are compared, and those among them that are also compared member by member.
    comparisons: Vec<[Pool; 2]>,
    deepened: HashSet<[Pool; 2]>,
    /// The stored sets whose members are printed.
    printed: HashSet<Node>,
    needs: Needs,
}

/// What a query asks of stored sets.
#[derive(Clone, Default)]
pub(super) struct Needs {
    /// Those whose members or names it looks at.
    pub opened: HashSet<Node>,
    /// The equalities that it may test.
    pub compared: Vec<Group>,
}

impl Needs {
    /// Every node that the result may depend on.
    pub fn into_nodes(self, graph: &Graph) -> HashSet<Node> {
        let (mut waiting, mut nodes): (Vec<_>, HashSet<_>) = (self.compared.concat().concat(), HashSet::default());
        while let Some(node) = waiting.pop() {
            if nodes.insert(node) {
                waiting.extend(graph.edges(node).iter().map(|edge| edge.member));
            }
        }
        nodes.extend(self.opened);
        nodes
    }
}

fn may_match(a: Tag, b: Tag) -> bool {
    a.is_none() || b.is_none() || a == b
}

impl Flow {
    pub fn pool(&mut self) -> Pool {
        self.pools.push(Content::default());
        Pool(self.pools.len() as u32 - 1)
    }

    pub fn pool_count(&self) -> usize {
        self.pools.len()
    }

    /// A new pool with one set.
    pub fn single(&mut self, set: Set) -> Pool {
        let pool = self.pool();
        self.add(pool, None, set);
        pool
    }

    pub fn add(&mut self, pool: Pool, tag: Tag, set: Set) {
        if self.known_sets.insert((pool, tag, set)) {
            self.wake(pool).sets.push((tag, set));
        }
    }

    pub fn rule(&mut self, pool: Pool, rule: Rule) {
        if self.known_rules.insert((pool, rule)) {
            self.wake(pool).rules.push((rule, 0));
        }
    }

    fn wake(&mut self, pool: Pool) -> &mut Content {
        let content = &mut self.pools[pool.0 as usize];
        self.queue.extend((!std::mem::replace(&mut content.is_queued, true)).then_some(pool));
        content
    }

    /// A new pool with the members of another's sets.
    pub fn members(&mut self, pool: Pool, tag: Tag) -> Pool {
        let members = self.pool();
        self.rule(pool, Rule::Members(tag, members));
        members
    }

    /// Needs all that the sets of a pool reach.
    pub fn whole(&mut self, pool: Pool) {
        let below = self.members(pool, None);
        self.rule(below, Rule::Members(None, below));
    }

    pub fn compare(&mut self, a: Pool, b: Pool, level: u8) {
        if !self.known_rules.contains(&(a, Rule::Compare(b, level))) {
            self.comparisons.push([a, b]);
            self.rule(a, Rule::Compare(b, level));
            self.rule(b, Rule::Compare(a, level));
        }
    }

    pub fn run(mut self, graph: &Graph) -> Needs {
        while let Some(pool) = self.queue.pop() {
            let index = pool.0 as usize;
            self.pools[index].is_queued = false;
            for place in 0..self.pools[index].rules.len() {
                let (rule, mut seen) = self.pools[index].rules[place];
                while let Some(&(tag, set)) = self.pools[index].sets.get(seen) {
                    self.apply(pool, rule, tag, set, graph);
                    seen += 1;
                }
                self.pools[index].rules[place].1 = seen;
            }
        }
        let groups: Vec<Group> = self.comparisons.iter().flat_map(|&pools| self.groups(pools)).collect();
        self.needs.compared.extend(groups);
        self.needs
    }

    fn apply(&mut self, pool: Pool, rule: Rule, tag: Tag, set: Set, graph: &Graph) {
        match (rule, set) {
            (Rule::Select(wanted, to), _) if may_match(wanted, tag) => self.add(to, tag.or(wanted), set),
            (Rule::Relabel(tag, to), _) => self.add(to, tag, set),
            (Rule::Members(wanted, to), Set::Built(members)) => self.rule(members, Rule::Select(wanted, to)),
            (Rule::Members(wanted, to), Set::Stored(node)) => {
                self.needs.opened.insert(node);
                for Edge { label, member } in graph.members(node).filter(|edge| may_match(wanted, Some(edge.label))) {
                    self.add(to, Some(label), Set::Stored(member));
                }
            }
            (Rule::Compare(other, level), Set::Built(_)) => self.deepen(pool, other, level),
            (Rule::Print, Set::Stored(node)) if node.is_named() => _ = self.needs.opened.insert(node),
            (Rule::Print | Rule::PrintMembers, Set::Stored(node)) => self.print_stored(node, graph),
            (Rule::Print | Rule::PrintMembers, Set::Built(members)) => {
                self.rule(members, Rule::Print);
                self.compare(members, members, 0);
            }
            (Rule::Select(..) | Rule::Compare(..), _) => {}
        }
    }

    /// Whether a built set equals another depends on which of their members are equal.
    fn deepen(&mut self, a: Pool, b: Pool, level: u8) {
        if !(self.deepened.insert([a, b]) && (a == b || self.deepened.insert([b, a]))) {
            return;
        }
        if level == COMPARED_LEVELS {
            return [a, b].into_iter().for_each(|pool| self.whole(pool));
        }
        let below_a = self.members(a, None);
        let below_b = if a == b { below_a } else { self.members(b, None) };
        self.compare(below_a, below_b, level + 1);
    }

    fn print_stored(&mut self, node: Node, graph: &Graph) {
        let mut waiting = vec![node];
        while let Some(node) = waiting.pop() {
            if !self.printed.insert(node) {
                continue;
            }
            let edges = graph.edges(node);
            self.needs.opened.extend(edges.iter().map(|edge| edge.member).chain([node]));
            waiting.extend(edges.iter().map(|edge| edge.member).filter(|member| !member.is_named()));
            for run in edges.chunk_by(|a, b| a.label == b.label).filter(|run| run.len() > 1) {
                let members: Vec<_> = run.iter().map(|edge| edge.member).collect();
                self.needs.compared.push([members.clone(), members]);
            }
        }
    }

    /// The stored sets of two pools that may meet, label by label.
    fn groups(&self, pools: [Pool; 2]) -> Vec<Group> {
        let [left, right] = pools.map(|pool| {
            let mut by_tag = BTreeMap::<Tag, Vec<Node>>::new();
            for &(tag, set) in &self.pools[pool.0 as usize].sets {
                if let Set::Stored(node) = set {
                    by_tag.entry(tag).or_default().push(node);
                }
            }
            by_tag
        });
        let all = |side: &BTreeMap<Tag, Vec<Node>>| side.values().flatten().copied().collect();
        let same = left.iter().filter_map(|(tag, nodes)| Some([nodes.clone(), right.get(tag)?.clone()]));
        let any = [(&left, &right), (&right, &left)].map(|(side, other)| Some([side.get(&None)?.clone(), all(other)]));
        same.chain(any.into_iter().flatten()).collect()
    }
}
