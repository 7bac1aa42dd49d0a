//! Deciding equality while reading as few files as will do.

use foldhash::HashMap;
use hyperset_model::{Node, classes};
use hyperset_wdb::{Error, Store};

use crate::game::Game;
use crate::quotient::{Quotient, Vertex, lower_classes};

/// Questions of equality: each set of the first list against each of the second.
pub type Group = [Vec<Node>; 2];

/// Whether two held sets are equal. Pending files are fetched until that is certain, and no further.
pub fn are_equal(store: &mut Store, a: Node, b: Node) -> Result<bool, Error> {
    loop {
        let wanted = if store.has_pending() { undecided(store, &[[vec![a], vec![b]]]) } else { Vec::new() };
        if wanted.is_empty() {
            let classes = lower_classes(store, &[a, b]);
            return Ok(classes.representative(a) == classes.representative(b));
        }
        store.fetch(&wanted)?;
    }
}

/// The pending sets to read next. There are none once every question has the same answer whatever they are.
pub fn undecided(store: &Store, groups: &[Group]) -> Vec<Node> {
    let roots: Vec<Node> = groups.iter().flatten().flatten().copied().collect();
    let quotient = Quotient::new(store, &roots);
    let sides: Vec<_> = groups.iter().map(|group| group.each_ref().map(|side| by_openness(&quotient, side))).collect();
    let products = sides.iter().flat_map(|[[open_a, closed_a], [open_b, closed_b]]| {
        [(open_a, open_b), (open_a, closed_b), (open_b, closed_a)]
    });
    let questions = products.flat_map(|(left, right)| left.iter().flat_map(|&a| right.iter().map(move |&b| (a, b))));
    let game = Game::play(&quotient, questions.clone(), |_, _| 0);
    let is_decided = |(a, b)| a == b || game.refutation(a, b).is_some();
    let wanted = match game.is_cut() {
        false => game.frontier(&quotient),
        true if questions.clone().all(is_decided) => Vec::new(),
        true => quotient.reached(roots.iter().map(|&root| quotient.vertex(root))),
    };
    wanted.into_iter().filter(|&vertex| quotient.is_pending(vertex)).map(|vertex| quotient.node(vertex)).collect()
}

/// The distinct open classes of some nodes, and the closed ones.
fn by_openness(quotient: &Quotient, nodes: &[Node]) -> [Vec<Vertex>; 2] {
    let mut vertices: Vec<_> = nodes.iter().map(|&node| quotient.vertex(node)).collect();
    vertices.sort_unstable();
    vertices.dedup();
    <(Vec<_>, Vec<_>)>::into(vertices.into_iter().partition(|&vertex| quotient.is_open(vertex)))
}

/// The full names that stand for equal sets, class by class, all sorted. A name that equals no other is left out.
pub fn equal_names(store: &Store) -> Vec<Vec<String>> {
    let named = || store.graph().sets().filter(|set| set.is_named());
    let classes = classes(store.graph(), &[], named());
    let mut by_class = HashMap::<Node, Vec<Node>>::default();
    named().for_each(|set| by_class.entry(classes.representative(set)).or_default().push(set));
    let names = |sets: Vec<Node>| {
        let mut names: Vec<_> = sets.into_iter().filter_map(|set| store.name(set)).collect();
        names.sort_unstable();
        names
    };
    let mut lists: Vec<_> = by_class.into_values().filter(|sets| sets.len() > 1).map(names).collect();
    lists.sort_unstable();
    lists
}
