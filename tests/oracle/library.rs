//! `decorate`, arithmetic and the library, each from what it means rather than from Δ text.

use std::collections::BTreeSet;

use super::evaluate::Value;
use super::number::{Number, is_number};
use super::sets::{Equations, Label, Members, Operand, Set, Universe};

/// The most members of a product, and of a graph to close or decorate.
const LARGEST: usize = 400;

pub(super) fn call(universe: &mut Universe, name: &str, arguments: &[Value]) -> Option<Value> {
    use Value::{Label, Set};
    Some(match (name, arguments) {
        ("isPair", &[Set(p)]) => Value::Truth(as_pair(universe, p).is_some()),
        ("Precedes5", [Set(order), Label(l), Set(x), Label(m), Set(y)]) => {
            let joins = |p| universe.contains(p, "fst", *x) && universe.contains(p, "snd", *y);
            Value::Truth(l < m || (l == m && labelled(universe, *order, "null").into_iter().any(joins)))
        }
        ("TC_along_label", [Label(label), Set(start)]) => Set(along_label(universe, label, *start)),
        (_, &[Set(x)]) => Set(unary(universe, name, x)?),
        (_, &[Set(x), Set(y)]) => Set(binary(universe, name, x, y)?),
        _ => return None,
    })
}

fn unary(universe: &mut Universe, name: &str, x: Set) -> Option<Set> {
    let members = universe.members(x);
    let found: Members = match name {
        "First" => return Some(field(universe, x, "fst")),
        "Second" => return Some(field(universe, x, "snd")),
        "Square" => return binary(universe, "CartProduct", x, x),
        "Nodes" => return Some(nodes(universe, x)),
        "Can" => return Some(x),
        "LabelledPairs" => members.iter().map(|(l, y)| (l.clone(), pair(universe, x, *y))).collect(),
        "TCPure" => unlabelled(descendants(universe, x)),
        "CanGraph" => {
            let parts = descendants(universe, x).into_iter().map(|set| unary(universe, "LabelledPairs", set));
            let parts = parts.collect::<Option<Vec<_>>>()?;
            return Some(universe.union(parts));
        }
        "Regroup" => unlabelled(vertices(universe, x).into_iter().map(|vertex| {
            let children = children(universe, vertex, x);
            pair(universe, vertex, children)
        })),
        "SuccessorPairs" => members.iter().filter(|(_, p)| !has_detour(universe, *p, x)).cloned().collect(),
        "HorizontalTC" => pairs(horizontal_closure(universe, x)?, universe),
        "StrictLinOrder_on_TC" => pairs(linear_order(universe, x)?, universe),
        _ => return None,
    };
    Some(universe.set(found))
}

fn binary(universe: &mut Universe, name: &str, x: Set, y: Set) -> Option<Set> {
    let operation = match name {
        "Pair" => return Some(pair(universe, x, y)),
        "Children" => return Some(children(universe, x, y)),
        "decorate" => return decorate(universe, x, y),
        "CartProduct" => {
            let product = pairs(product(&elements(universe, x), &elements(universe, y))?, universe);
            return Some(universe.set(product));
        }
        "add" => Number::plus,
        "sub" => Number::minus,
        "mul" => Number::times,
        "div" => Number::over,
        _ => return None,
    };
    let operands = product(&numbers(universe, x)?, &numbers(universe, y)?)?.into_iter();
    let results = operands.filter(|(_, b)| name != "div" || !b.is_zero()).map(|(a, b)| Some(operation(a, b)?.text()));
    Some(universe.atoms(results.collect::<Option<Vec<_>>>()?))
}

/// The numeric values of a set.
pub(super) fn numbers(universe: &Universe, set: Set) -> Option<Vec<Number>> {
    universe.values(set).iter().filter(|text| is_number(text)).map(|text| Number::parse(text)).collect()
}

fn product<T: Copy>(left: &[T], right: &[T]) -> Option<Vec<(T, T)>> {
    let all = left.iter().flat_map(|&a| right.iter().map(move |&b| (a, b)));
    (left.len() * right.len() <= LARGEST).then(|| all.collect())
}

fn elements(universe: &Universe, set: Set) -> Vec<Set> {
    universe.members(set).iter().map(|member| member.1).collect::<BTreeSet<_>>().into_iter().collect()
}

fn descendants(universe: &mut Universe, set: Set) -> Vec<Set> {
    let closure = universe.closure(set);
    elements(universe, closure)
}

fn labelled(universe: &Universe, set: Set, wanted: &str) -> Vec<Set> {
    universe.members(set).iter().filter(|(label, _)| **label == *wanted).map(|member| member.1).collect()
}

fn unlabelled(sets: impl IntoIterator<Item = Set>) -> Members {
    sets.into_iter().map(|set| ("null".into(), set)).collect()
}

fn field(universe: &mut Universe, set: Set, label: &str) -> Set {
    universe.union(labelled(universe, set, label))
}

fn pair(universe: &mut Universe, x: Set, y: Set) -> Set {
    universe.set([("fst".into(), x), ("snd".into(), y)])
}

fn pairs(relation: impl IntoIterator<Item = (Set, Set)>, universe: &mut Universe) -> Members {
    unlabelled(relation.into_iter().map(|(x, y)| pair(universe, x, y)))
}

/// A pair has one `fst` and one `snd`, and may have other members.
fn as_pair(universe: &Universe, set: Set) -> Option<(Set, Set)> {
    match (&labelled(universe, set, "fst")[..], &labelled(universe, set, "snd")[..]) {
        (&[x], &[y]) => Some((x, y)),
        _ => None,
    }
}

/// Whether `'null':Pair(x, y)` is in the set.
fn relates(universe: &mut Universe, relation: Set, x: Set, y: Set) -> bool {
    let pair = pair(universe, x, y);
    universe.contains(relation, "null", pair)
}

fn edges(universe: &Universe, graph: Set) -> Vec<(Set, Label, Set)> {
    let edge = |(label, p): &(Label, Set)| as_pair(universe, *p).map(|(x, y)| (x, label.clone(), y));
    universe.members(graph).iter().filter_map(edge).collect()
}

fn nodes(universe: &mut Universe, graph: Set) -> Set {
    let pairs: Vec<_> = elements(universe, graph).into_iter().filter(|&p| as_pair(universe, p).is_some()).collect();
    universe.union(pairs)
}

fn vertices(universe: &mut Universe, graph: Set) -> Vec<Set> {
    let nodes = nodes(universe, graph);
    elements(universe, nodes)
}

fn children(universe: &mut Universe, vertex: Set, graph: Set) -> Set {
    universe.set(edges(universe, graph).into_iter().filter(|edge| edge.0 == vertex).map(|(_, label, to)| (label, to)))
}

fn decorate(universe: &mut Universe, graph: Set, start: Set) -> Option<Set> {
    let edges = Some(edges(universe, graph)).filter(|edges| edges.len() <= LARGEST / 8)?;
    let mut vertices = vec![start];
    let mut equations = Equations::new();
    while let Some(&vertex) = vertices.get(equations.len()) {
        let mut side = Vec::new();
        for (_, label, to) in edges.iter().filter(|edge| edge.0 == vertex) {
            vertices.extend((!vertices.contains(to)).then_some(*to));
            side.push((label.clone(), Operand::Unknown(vertices.iter().position(|other| other == to)?)));
        }
        equations.push(side);
    }
    Some(universe.solve(&equations)[0])
}

fn along_label(universe: &mut Universe, label: &Label, start: Set) -> Set {
    let mut found = unlabelled([start]);
    let mut waiting = vec![start];
    while let Some(set) = waiting.pop() {
        waiting.extend(labelled(universe, set, label).into_iter().filter(|&next| found.insert((label.clone(), next))));
    }
    universe.set(found)
}

fn has_detour(universe: &mut Universe, p: Set, order: Set) -> bool {
    let (x, y) = (field(universe, p, "fst"), field(universe, p, "snd"));
    vertices(universe, order).into_iter().any(|z| relates(universe, order, x, z) && relates(universe, order, z, y))
}

/// The reflexive, transitive closure of the `'null'`-labelled pairs.
fn horizontal_closure(universe: &mut Universe, graph: Set) -> Option<BTreeSet<(Set, Set)>> {
    let vertices = vertices(universe, graph);
    let mut steps = product(&vertices, &vertices)?;
    steps.retain(|&(x, y)| relates(universe, graph, x, y));
    let mut closure: BTreeSet<_> = vertices.iter().map(|&x| (x, x)).collect();
    let mut waiting: Vec<_> = closure.iter().copied().collect();
    while let Some((x, z)) = waiting.pop() {
        let longer = steps.iter().filter(|step| step.0 == z).map(|step| (x, step.1));
        waiting.extend(longer.filter(|&found| closure.insert(found)));
    }
    Some(closure)
}

fn linear_order(universe: &mut Universe, root: Set) -> Option<BTreeSet<(Set, Set)>> {
    type Member = (Label, Set);
    let sets = Some(descendants(universe, root)).filter(|sets| sets.len() <= 10)?;
    let candidates = product(&sets, &sets)?;
    let mut order = BTreeSet::new();
    loop {
        let below = |u: &Member, v: &Member| u.0 < v.0 || (u.0 == v.0 && order.contains(&(u.1, v.1)));
        let tied_in = |u: &Member, set: &Members| set.iter().any(|v| !below(u, v) && !below(v, u));
        let goes_before = |&(x, y): &(Set, Set)| {
            let (xs, ys) = (universe.members(x), universe.members(y));
            let agree_above = |u| xs.union(&ys).all(|w| !below(u, w) || (tied_in(w, &xs) && tied_in(w, &ys)));
            let still_tied = !order.contains(&(x, y)) && !order.contains(&(y, x));
            still_tied && ys.iter().any(|u| !tied_in(u, &xs) && agree_above(u))
        };
        let found: Vec<_> = candidates.iter().copied().filter(goes_before).collect();
        if found.is_empty() {
            return Some(order);
        }
        order.extend(found);
    }
}
