//! Rules, order and simulation, by their definitions.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use super::evaluate::{Binding, Evaluator, Value};
use super::library;
use super::number::{Number, is_number};
use super::sets::{Label, Members, Set};
use super::syntax::{Expr, Rule};
use super::text::value_order;

/// A value that has not settled after so many rounds is taken never to.
const ROUNDS: usize = 40;

/// The first of some values in the value order or its reverse, if there is one.
fn first(values: impl IntoIterator<Item = Label>, descending: bool) -> Option<Option<Label>> {
    values.into_iter().try_fold(None, |best: Option<Label>, value| {
        let is_better = compare(&Some(value.clone()), &best, descending)?.is_lt();
        Some(if is_better { Some(value) } else { best })
    })
}

fn compare(a: &Option<Label>, b: &Option<Label>, descending: bool) -> Option<Ordering> {
    match (a, b) {
        (Some(a), Some(b)) => value_order(a, b).map(|order| if descending { order.reverse() } else { order }),
        _ => Some(a.is_none().cmp(&b.is_none())),
    }
}

impl<'q> Evaluator<'q, '_> {
    /// Finds the relations of a group by applying all its rules to what the round before gave.
    pub fn solve(&mut self, group: &'q [Rule]) -> Option<()> {
        let adds = |rule: &Rule| matches!(rule.head.last(), Some(Expr::Call(name, _)) if name == "add");
        let takes_only_numbers = group.iter().any(|rule| rule.extreme == Some("max") && adds(rule));
        self.relations.extend(group.iter().map(|rule| (rule.name.as_str(), BTreeSet::new())));
        for _ in 0..ROUNDS {
            let mut next = self.relations.clone();
            group.iter().for_each(|rule| next.entry(&rule.name).or_default().clear());
            let mut offers = BTreeMap::<_, Vec<Label>>::new();
            for rule in group {
                for binding in self.bindings(&rule.binders, &rule.test, true)? {
                    let row = self.with(&binding, |this| {
                        rule.head.iter().map(|term| this.set(term)).collect::<Option<Vec<_>>>()
                    })?;
                    let Some((extreme, (last, others))) = rule.extreme.zip(row.split_last()) else {
                        next.entry(&rule.name).or_default().insert(row);
                        continue;
                    };
                    let values = self.universe.values(*last).into_iter();
                    let allowed = values.filter(|value| is_number(value) || extreme == "min" || !takes_only_numbers);
                    offers.entry((rule.name.as_str(), extreme, others.to_vec())).or_default().extend(allowed);
                }
            }
            for ((name, extreme, others), values) in offers {
                let Some(best) = first(values, extreme == "max")? else { continue };
                let text = if is_number(&best) { Number::parse(&best)?.text() } else { best.to_string() };
                next.entry(name).or_default().insert([others, vec![self.universe.atom(&text)]].concat());
            }
            if std::mem::replace(&mut self.relations, next) == self.relations {
                return Some(());
            }
        }
        None
    }

    /// For each row that fits the columns, what it binds. Unless it `binds`, no name may be new.
    pub fn rows(&mut self, name: &str, is_closure: bool, columns: &'q [Expr], binds: bool) -> Option<Vec<Binding<'q>>> {
        let steps = self.relations.get(name)?.clone();
        let mut rows = steps.clone();
        while is_closure && {
            let pairs = rows.iter().flat_map(|path| steps.iter().map(move |step| (path, step)));
            let longer: Vec<_> =
                pairs.filter(|(path, step)| path[1] == step[0]).map(|(path, step)| vec![path[0], step[1]]).collect();
            longer.into_iter().filter(|row| rows.insert(row.clone())).count() > 0
        } {}
        let mut found = Vec::new();
        'rows: for row in rows {
            let mut binding = Binding::new();
            for (column, set) in columns.iter().zip(row) {
                match column {
                    Expr::Name(name) if name == "_" => {}
                    Expr::Name(name) if binds && self.with(&binding, |this| this.lookup(name)).is_none() => {
                        binding.push((name, Value::Set(set)));
                    }
                    _ if self.with(&binding, |this| this.set(column))? == set => {}
                    _ => continue 'rows,
                }
            }
            found.push(binding);
        }
        Some(found)
    }

    pub fn ordered(&mut self, collect: &'q Expr, keys: &'q [(Expr, bool)], limit: &'q Expr) -> Option<Set> {
        let Expr::Collect(head, binders, test) = collect else { return None };
        let is_before = |a: &[Option<Label>], b: &[Option<Label>]| {
            let orders = a.iter().zip(b).zip(keys).map(|((a, b), key)| compare(a, b, key.1));
            Some(orders.collect::<Option<Vec<_>>>()?.into_iter().find(|order| order.is_ne()) == Some(Ordering::Less))
        };
        let mut best = BTreeMap::<_, Vec<_>>::new();
        for binding in self.bindings(binders, test, true)? {
            let mut own = Vec::new();
            for (key, descending) in keys {
                let value = self.with(&binding, |this| this.value(key))?;
                own.push(first(self.values(value)?, *descending)?);
            }
            let known = best.entry(self.with(&binding, |this| this.member(head))?).or_insert(own.clone());
            if is_before(&own, known)? {
                *known = own;
            }
        }
        let limit = self.set(limit)?;
        let limits = library::numbers(self.universe, limit)?;
        let mut kept = Members::new();
        for (member, own) in &best {
            let before = best.values().map(|other| is_before(other, own).map(usize::from)).sum::<Option<usize>>()?;
            let before = Number::parse(&before.to_string())?;
            let orders = limits.iter().map(|&limit| before.compare(limit)).collect::<Option<Vec<_>>>()?;
            kept.extend((!orders.is_empty() && orders.iter().all(|order| order.is_lt())).then(|| member.clone()));
        }
        Some(self.universe.set(kept))
    }

    /// Starts from all pairs of sets below the two, and drops those that fail until none does.
    pub fn simulates(&mut self, schema: Set, set: Set, has_wildcards: bool) -> bool {
        let [sets, schemas] = [set, schema].map(|top| self.universe.closure(top)).map(|all| self.universe.members(all));
        let mut pairs: BTreeSet<_> = sets.iter().flat_map(|a| schemas.iter().map(|b| (a.1, b.1))).collect();
        let fits = |own: &str, other: &str| {
            own == other || has_wildcards && (other == "*" || other == "#number" && is_number(own))
        };
        loop {
            let before = pairs.clone();
            pairs.retain(|&(a, b)| {
                let partners = self.universe.members(b);
                self.universe
                    .members(a)
                    .iter()
                    .all(|(l, x)| partners.iter().any(|(m, y)| fits(l, m) && before.contains(&(*x, *y))))
            });
            if pairs == before {
                return pairs.contains(&(set, schema));
            }
        }
    }
}
