//! Makes a failing case as small as it will go while it fails in the same way.

use super::Subject;
use super::case::{Case, Failure, Way};
use crate::generate::data::CONSTANTS;
use crate::oracle::syntax::Expr;

pub fn minimal<Q: Subject>(mut case: Case<Q>, way: Way, mut failure: Failure) -> (Case<Q>, Failure) {
    loop {
        let mut progress = false;
        for smaller in [fewer_updates, simpler_queries, less_data] {
            // Candidates before this place have just been tried on a case much like the present one.
            let mut place = 0;
            while let Some((skipped, next, found)) = first_alike(smaller(&case).into_iter().skip(place), way, &failure)
            {
                (case, failure, progress) = (next, found, true);
                place += skipped;
            }
        }
        if !progress {
            return (case, failure);
        }
    }
}

fn first_alike<Q: Subject>(
    cases: impl Iterator<Item = Case<Q>>,
    way: Way,
    like: &Failure,
) -> Option<(usize, Case<Q>, Failure)> {
    cases.enumerate().find_map(|(index, case)| {
        case.failure(way).filter(|found| found.kind == like.kind).map(|found| (index, case, found))
    })
}

fn edited<T: Clone>(original: &T, edit: impl FnOnce(&mut T)) -> T {
    let mut copy = original.clone();
    edit(&mut copy);
    copy
}

fn simpler_queries<Q: Subject>(case: &Case<Q>) -> Vec<Case<Q>> {
    case.query.simpler().into_iter().map(|query| Case { query, ..case.clone() }).collect()
}

fn fewer_updates<Q: Subject>(case: &Case<Q>) -> Vec<Case<Q>> {
    let count = case.updates.len();
    let mut cases: Vec<_> = (0..count).map(|kept| edited(case, |case| case.updates.truncate(kept))).collect();
    cases.extend((count > 0).then(|| edited(case, |case| case.data.apply(&case.updates.remove(0)))));
    for (index, update) in case.updates.iter().enumerate() {
        cases.push(edited(case, |case| drop(case.updates.remove(index))));
        cases.extend(
            (0..update.delete.len()).map(|at| edited(case, |case| drop(case.updates[index].delete.remove(at)))),
        );
        cases.extend(
            (0..update.insert.len()).map(|at| edited(case, |case| drop(case.updates[index].insert.remove(at)))),
        );
    }
    cases
}

fn less_data<Q: Subject>(case: &Case<Q>) -> Vec<Case<Q>> {
    let optional = case.data.names.iter().filter(|name| CONSTANTS.iter().all(|constant| constant.1 != *name));
    let without_set = optional.map(|name| {
        edited(case, |case| {
            case.data.names.retain(|other| other != name);
            case.data.edges.retain(|edge| edge.set != *name && !edge.member.to_string().contains(name));
        })
    });
    let without_edge = case.data.edges.iter().map(|edge| edited(case, |case| case.data.edges.retain(|e| e != edge)));
    without_set.chain(without_edge).collect()
}

/// The expression with one part of it, or the whole, replaced by something smaller.
pub fn simpler(expr: &Expr) -> Vec<Expr> {
    let parts: Vec<Expr> = expr.clone().parts().into_iter().map(|part| part.clone()).collect();
    let mut found = parts.clone();
    if !parts.is_empty() {
        found.extend([Expr::Truth(true), Expr::Truth(false), Expr::EMPTY]);
        found.extend(CONSTANTS.map(|(name, _)| Expr::Name(name.into())));
    }
    if let Expr::Rules(groups, body) = expr {
        for (group, rule) in
            groups.iter().enumerate().flat_map(|(group, rules)| (0..rules.len()).map(move |rule| (group, rule)))
        {
            found.push(Expr::Rules(edited(groups, |groups| drop(groups[group].remove(rule))), body.clone()));
        }
    }
    for index in 0..parts.len() {
        found.extend(without_item(expr, index));
    }
    for (index, part) in parts.iter().enumerate() {
        found.extend(simpler(part).into_iter().map(|new| edited(expr, |copy| *copy.parts()[index] = new)));
    }
    found
}

/// The expression with a member or a binder fewer.
fn without_item(expr: &Expr, index: usize) -> Option<Expr> {
    let mut copy = expr.clone();
    match &mut copy {
        Expr::Enumerate(members) => drop(members.remove(index)),
        Expr::Collect(_, binders, _) | Expr::Aggregate(_, _, binders, _) | Expr::Quantifier(_, binders, _)
            if binders.len() > index.max(1) =>
        {
            binders.remove(index);
        }
        _ => return None,
    }
    Some(copy)
}
