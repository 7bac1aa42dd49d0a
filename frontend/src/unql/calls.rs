//! Which functions of an `sfun` group call which, as far as the text shows.
//!
//! Only a call that can lead back to its caller is recursive. So a group splits into components, and a function may
//! use those of an earlier component freely.

use std::collections::BTreeSet;

use crate::syntax::{Pair, Parts, Rule};

/// The clauses of one function, in order.
pub(super) struct Written<'t> {
    pub name: &'t str,
    pub cases: Vec<Pair<'t>>,
    /// The functions that it calls and does not declare itself.
    pub callees: BTreeSet<&'t str>,
}

fn name_of<'t>(case_or_call: Pair<'t>) -> &'t str {
    Parts::of(case_or_call).part().as_str()
}

/// The functions of a group, unless there are more than `limit`.
pub(super) fn written(group: Pair<'_>, limit: usize) -> Option<Vec<Written<'_>>> {
    let mut functions: Vec<Written> = Vec::new();
    for case in Parts::of(group) {
        let name = name_of(case.clone());
        let index = functions.iter().position(|function| function.name == name).unwrap_or(functions.len());
        if index == limit {
            return None;
        } else if index == functions.len() {
            functions.push(Written { name, cases: Vec::new(), callees: BTreeSet::new() });
        }
        functions[index].callees.extend(callees(case.clone()));
        functions[index].cases.push(case);
    }
    Some(functions)
}

fn callees(case: Pair<'_>) -> Vec<&str> {
    let mut callees = Vec::new();
    // The functions of each `let` around the node at hand, and where that `let` ends.
    let mut local: Vec<(usize, BTreeSet<&str>)> = Vec::new();
    for pair in case.into_inner().flatten() {
        while local.pop_if(|(end, _)| *end <= pair.as_span().start()).is_some() {}
        match pair.as_rule() {
            Rule::local => local.push((pair.as_span().end(), Parts::of(Parts::of(pair).part()).map(name_of).collect())),
            Rule::application => {
                callees.extend(Some(name_of(pair)).filter(|name| local.iter().all(|(_, names)| !names.contains(name))));
            }
            _ => {}
        }
    }
    callees
}

/// The sets of functions that reach each other by calls, each after all that it calls.
pub(super) fn components<'f, 't>(functions: &'f [Written<'t>]) -> Vec<Vec<&'f Written<'t>>> {
    let callees =
        |caller: &Written| (0..functions.len()).filter(|&i| caller.callees.contains(functions[i].name)).collect();
    let callees: Vec<Vec<usize>> = functions.iter().map(callees).collect();
    let reach = |start: usize| {
        let (mut reached, mut pending) = (BTreeSet::from([start]), vec![start]);
        while let Some(caller) = pending.pop() {
            pending.extend(callees[caller].iter().filter(|&&callee| reached.insert(callee)));
        }
        (reached.len(), reached, start)
    };
    // Two functions reach each other just if they reach the same ones, and a caller from outside reaches more.
    let mut reaches: Vec<_> = (0..functions.len()).map(reach).collect();
    reaches.sort();
    reaches.chunk_by(|a, b| a.1 == b.1).map(|same| same.iter().map(|entry| &functions[entry.2]).collect()).collect()
}
