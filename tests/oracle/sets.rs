//! Hypersets. No two sets of a [`Universe`] are bisimilar, so `==` on [`Set`] is the language's `=`.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::rc::Rc;

pub type Label = Rc<str>;
pub type Members = BTreeSet<(Label, Set)>;
/// Flat set equations: the members of each unknown.
pub type Equations = Vec<Vec<(Label, Operand)>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Set(usize);

/// A member on the right of an equation.
#[derive(Clone, Copy, Debug)]
pub enum Operand {
    Known(Set),
    Unknown(usize),
}

#[derive(Default)]
pub struct Universe {
    sets: Vec<Rc<Members>>,
    by_members: HashMap<Rc<Members>, Set>,
}

impl Universe {
    pub fn members(&self, set: Set) -> Rc<Members> {
        self.sets[set.0].clone()
    }

    /// The set with these members. Extensionality holds for cyclic sets too: `{a:Ω}` is found to be `Ω`.
    pub fn set(&mut self, members: impl IntoIterator<Item = (Label, Set)>) -> Set {
        let members: Members = members.into_iter().collect();
        self.by_members.get(&members).copied().unwrap_or_else(|| self.push(members))
    }

    fn push(&mut self, members: Members) -> Set {
        let (set, members) = (Set(self.sets.len()), Rc::new(members));
        self.sets.push(members.clone());
        self.by_members.insert(members, set);
        set
    }

    pub fn empty(&mut self) -> Set {
        self.set([])
    }

    pub fn atom(&mut self, text: &str) -> Set {
        self.atoms([text.to_owned()])
    }

    /// The set that has these values and nothing else.
    pub fn atoms(&mut self, texts: impl IntoIterator<Item = String>) -> Set {
        let empty = self.empty();
        self.set(texts.into_iter().map(|text| (text.into(), empty)))
    }

    /// The labels `v` with `v:{}` in the set.
    pub fn values(&self, set: Set) -> Vec<Label> {
        let members = self.sets[set.0].iter();
        members.filter(|(_, member)| self.sets[member.0].is_empty()).map(|(label, _)| label.clone()).collect()
    }

    pub fn contains(&self, set: Set, label: &str, member: Set) -> bool {
        self.sets[set.0].contains(&(label.into(), member))
    }

    /// The members of all the sets.
    pub fn union(&mut self, sets: impl IntoIterator<Item = Set>) -> Set {
        let members: Vec<_> = sets.into_iter().flat_map(|set| self.sets[set.0].iter().cloned()).collect();
        self.set(members)
    }

    /// `TC(set)`.
    pub fn closure(&mut self, set: Set) -> Set {
        let mut found = Members::from([("null".into(), set)]);
        let mut waiting = vec![set];
        while let Some(next) = waiting.pop() {
            waiting.extend(self.sets[next.0].iter().filter(|&edge| found.insert(edge.clone())).map(|edge| edge.1));
        }
        self.set(found)
    }

    /// The one solution that the anti-foundation axiom promises.
    pub fn solve(&mut self, equations: &Equations) -> Vec<Set> {
        let known = self.sets.len();
        let place = |operand: &Operand| match *operand {
            Operand::Known(set) => set,
            Operand::Unknown(index) => Set(known + index),
        };
        let mut graph = self.sets.clone();
        let sides = equations.iter().map(|side| side.iter().map(|(label, to)| (label.clone(), place(to))).collect());
        graph.extend(sides.map(Rc::new));

        let bisimilar = greatest_bisimulation(&graph, known);
        let mut solution: Vec<Set> = (0..known).map(Set).collect();
        let mut fresh = Vec::new();
        for node in known..graph.len() {
            let earlier = (0..node).find(|&other| bisimilar.contains(&(other, node))).map(|other| solution[other]);
            solution.push(earlier.unwrap_or(Set(known + fresh.len())));
            fresh.extend(earlier.is_none().then_some(node));
        }
        for node in fresh {
            self.push(graph[node].iter().map(|(label, member)| (label.clone(), solution[member.0])).collect());
        }
        solution.split_off(known)
    }

    /// Set equations for a failure report.
    pub fn show(&self, set: Set) -> String {
        let mut order = vec![set];
        let mut text = String::new();
        let mut next = 0;
        while let Some(&set) = order.get(next) {
            let mut show_member = |(label, member): &(Label, Set)| match (&self.sets[member.0], self.values(*member)) {
                (members, _) if members.is_empty() => format!("'{label}':{{}}"),
                (members, values) if members.len() == 1 && values.len() == 1 => format!("'{label}':\"{}\"", values[0]),
                _ => {
                    order.extend((!order.contains(member)).then_some(*member));
                    format!("'{label}':s{}", member.0)
                }
            };
            let members: Vec<_> = self.sets[set.0].iter().map(&mut show_member).collect();
            text += &format!("s{} = {{{}}}\n", set.0, members.join(", "));
            next += 1;
        }
        text
    }
}

/// The bisimilar pairs `(a, b)` with `a < b`, given that there are none among the first `known` nodes.
fn greatest_bisimulation(graph: &[Rc<Members>], known: usize) -> HashSet<(usize, usize)> {
    let simulates = |a: usize, b: usize, related: &dyn Fn(usize, usize) -> bool| {
        graph[a].iter().all(|(l, x)| graph[b].iter().any(|(m, y)| l == m && related(x.0, y.0)))
    };
    let all_pairs = (known..graph.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
    let mut pairs: HashSet<_> = all_pairs.filter(|&(a, b)| simulates(a, b, &|_, _| true)).collect();
    loop {
        let related = |x: usize, y: usize| x == y || pairs.contains(&(x.min(y), x.max(y)));
        let kept = pairs.iter().copied().filter(|&(a, b)| simulates(a, b, &related) && simulates(b, a, &related));
        let kept: HashSet<_> = kept.collect();
        if kept.len() == pairs.len() {
            return pairs;
        }
        pairs = kept;
    }
}

#[test]
fn loops_of_any_length_are_one_set() {
    let mut universe = Universe::default();
    let step = |to| vec![("n".into(), Operand::Unknown(to))];
    let omega = universe.solve(&vec![step(0)])[0];
    let others = universe.solve(&vec![step(1), step(0), step(3), vec![]]);
    assert_eq!(others[..2], [omega, omega]);
    assert_eq!(others[2], universe.atom("n"));
    assert_eq!(universe.set([("n".into(), omega)]), omega);
    assert_ne!(others[2], omega);
}
