//! The meaning of a program, by trying every way. `None` stands for too much work.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use super::syntax::{Group, Item, Mode, Pattern, Program, Query, Rule, Sub, Tag, Term, Test, Variable};
use crate::oracle::number::{Number, is_number};
use crate::oracle::sets::{Label, Set, Universe};

/// How many times a pattern may be tried on a term, and how many answers a query may have.
const FUEL: usize = 20_000;
const MAX_ANSWERS: usize = 60;

type Answer = BTreeMap<Variable, Set>;

/// A pair of brackets, the children that it is matched with, and the one that each sub has taken.
#[derive(Clone)]
struct Brackets<'p> {
    subs: &'p [Sub],
    is_ordered: bool,
    is_total: bool,
    is_list: bool,
    children: Vec<Set>,
    taken: Vec<Option<usize>>,
}

/// One way to place the subs so far.
#[derive(Clone)]
struct Way<'p> {
    answer: Answer,
    brackets: Vec<Brackets<'p>>,
}

struct Evaluator<'e> {
    universe: &'e mut Universe,
    constants: &'e [(&'e str, Set)],
    /// The terms of the rules so far.
    built: BTreeSet<Set>,
    fuel: usize,
}

pub fn program(Program(rules): &Program, constants: &[(&str, Set)], universe: &mut Universe) -> Option<Set> {
    let mut evaluator = Evaluator { universe, constants, built: BTreeSet::new(), fuel: FUEL };
    let (goals, rules): (Vec<_>, Vec<_>) = rules.iter().partition(|rule| rule.is_goal);
    // A rule that reads another reaches more rules than that one, unless they are on one cycle.
    let mut strata: BTreeMap<usize, Vec<&Rule>> = BTreeMap::new();
    for (index, rule) in rules.iter().enumerate() {
        let mut reached = vec![index];
        while let Some(more) = (0..rules.len())
            .find(|other| !reached.contains(other) && reached.iter().any(|&it| reads(&rules[it].query, rules[*other])))
        {
            reached.push(more);
        }
        strata.entry(reached.len()).or_default().push(rule);
    }
    for stratum in strata.values() {
        loop {
            let (before, terms) = (evaluator.built.len(), evaluator.terms_of(stratum)?);
            evaluator.built.extend(terms);
            if evaluator.built.len() == before {
                break;
            }
        }
    }
    let terms = evaluator.terms_of(&goals)?;
    Some(universe.union(terms))
}

fn reads(query: &Query, rule: &Rule) -> bool {
    fn fits(pattern: &Pattern, label: &str) -> bool {
        match pattern {
            Pattern::Variable(_, Some(inner)) => fits(inner, label),
            Pattern::Tagged { tag: Tag::Label(own), .. } => *own == label,
            Pattern::Tagged { tag: Tag::Regex(_, fits), .. } => fits(label),
            _ => true,
        }
    }
    match (query, &rule.head) {
        (Query::Pattern(None, pattern), Item::Plain(Term::Tagged { tag: Tag::Label(label), .. })) => {
            fits(pattern, label)
        }
        (Query::Pattern(..), _) => false,
        (Query::And(queries) | Query::Or(queries), _) => queries.iter().any(|query| reads(query, rule)),
        (Query::Not(query) | Query::Where(query, _), _) => reads(query, rule),
    }
}

/// Each branch as its patterns, its `not`s and the `where`s for their tests.
fn branches(query: &Query) -> Vec<Vec<&Query>> {
    match query {
        Query::Pattern(..) | Query::Not(_) => vec![vec![query]],
        Query::Where(inner, _) => branches(inner).into_iter().map(|branch| [branch, vec![query]].concat()).collect(),
        Query::Or(queries) => queries.iter().flat_map(branches).collect(),
        Query::And(queries) => queries.iter().map(branches).fold(vec![Vec::new()], |left, right| {
            left.iter().flat_map(|a| right.iter().map(move |b| [&a[..], b].concat())).collect()
        }),
    }
}

fn free(term: &Term) -> Vec<Variable> {
    match term {
        Term::Variable(variable) => vec![*variable],
        Term::Aggregate(..) => Vec::new(),
        Term::Tagged { tag, items, .. } => {
            let own = if let Tag::Variable(variable) = tag { Some(*variable) } else { None };
            own.into_iter().chain(items.iter().flat_map(free_in_item)).collect()
        }
    }
}

fn free_in_item(item: &Item) -> Vec<Variable> {
    if let Item::Plain(term) | Item::Optional(term) = item { free(term) } else { Vec::new() }
}

fn split(answers: &[Answer], keys: &[Variable]) -> BTreeMap<Vec<Option<Set>>, Vec<Answer>> {
    let mut parts: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for answer in answers {
        parts.entry(keys.iter().map(|key| answer.get(key).copied()).collect()).or_default().push(answer.clone());
    }
    parts
}

fn number(text: &str) -> Option<Number> {
    is_number(text).then(|| Number::parse(text).expect("the numbers here are small"))
}

fn by_size(a: Number, b: Number) -> Ordering {
    a.compare(b).expect("the numbers here are small")
}

impl Evaluator<'_> {
    fn terms_of(&mut self, rules: &[&Rule]) -> Option<Vec<Set>> {
        let mut terms = Vec::new();
        for rule in rules {
            let answers = Vec::from_iter(self.answers(&rule.query, &Answer::new())?);
            (answers.len() <= MAX_ANSWERS).then_some(())?;
            for part in split(&answers, &free_in_item(&rule.head)).values() {
                terms.extend(self.item(&rule.head, part).unwrap_or_default());
            }
        }
        Some(terms)
    }

    fn answers(&mut self, query: &Query, given: &Answer) -> Option<BTreeSet<Answer>> {
        let mut found = BTreeSet::new();
        for branch in branches(query) {
            let mut ways = vec![Way { answer: given.clone(), brackets: Vec::new() }];
            for part in &branch {
                let Query::Pattern(resource, pattern) = part else { continue };
                let terms = match self.constants.iter().find(|constant| Some(constant.0) == *resource) {
                    Some(&(_, set)) => self.children(set).0,
                    None => self.built.iter().copied().collect(),
                };
                for way in std::mem::take(&mut ways) {
                    for &term in &terms {
                        ways.extend(self.place(pattern, term, way.clone())?);
                    }
                }
            }
            for answer in self.finish_all(ways)? {
                let mut is_kept = true;
                for part in &branch {
                    is_kept &= match part {
                        Query::Not(query) => self.answers(query, &answer)?.is_empty(),
                        Query::Where(_, test) => self.passes(test, &answer),
                        _ => true,
                    };
                }
                found.extend(is_kept.then_some(answer));
            }
        }
        Some(found)
    }

    /// The children of a set, and whether it is a list.
    fn children(&mut self, set: Set) -> (Vec<Set>, bool) {
        let (members, empty) = (self.universe.members(set), self.universe.empty());
        let slot = |index: usize| members.iter().find(|member| *member.0 == index.to_string()).map(|member| member.1);
        match (0..members.len()).map(slot).collect::<Option<Vec<_>>>() {
            Some(slots) if slots.is_empty() || slots.iter().any(|&slot| slot != empty) => (slots, true),
            _ => (members.iter().map(|member| self.universe.set([member.clone()])).collect(), false),
        }
    }

    fn only_member(&self, term: Set) -> Option<(Label, Set)> {
        let members = self.universe.members(term);
        members.first().filter(|_| members.len() == 1).cloned()
    }

    fn at_or_below(&mut self, term: Set) -> Vec<Set> {
        let (mut found, mut next) = (vec![term], 0);
        while let Some(&term) = found.get(next) {
            for child in self.children(self.only_member(term).map_or(term, |member| member.1)).0 {
                found.extend((!found.contains(&child)).then_some(child));
            }
            next += 1;
        }
        found
    }

    /// The ways to place a pattern's plain subs.
    fn place<'p>(&mut self, pattern: &'p Pattern, term: Set, mut way: Way<'p>) -> Option<Vec<Way<'p>>> {
        self.fuel = self.fuel.checked_sub(1)?;
        let mut ways = Vec::new();
        match pattern {
            Pattern::Variable(variable, _) if *way.answer.entry(*variable).or_insert(term) != term => {}
            Pattern::Variable(_, None) => ways.push(way),
            Pattern::Variable(_, Some(inner)) => ways = self.place(inner, term, way)?,
            Pattern::Desc(inner) => {
                for below in self.at_or_below(term) {
                    ways.extend(self.place(inner, below, way.clone())?);
                }
            }
            &Pattern::Tagged { tag, is_ordered, is_total, ref subs } => {
                let Some((label, content)) = self.only_member(term) else { return Some(ways) };
                let ((children, is_list), atom) = (self.children(content), self.universe.atom(&label));
                let fits = match tag {
                    Tag::Label(text) => *label == *text,
                    Tag::Regex(_, fits) => fits(&label),
                    Tag::Variable(variable) => *way.answer.entry(variable).or_insert(atom) == atom,
                };
                let own = way.brackets.len();
                way.brackets.push(Brackets {
                    subs,
                    is_ordered,
                    is_total,
                    is_list,
                    children,
                    taken: vec![None; subs.len()],
                });
                ways.extend((fits && (is_list || !is_ordered)).then_some(way));
                for index in (0..subs.len()).filter(|&index| subs[index].mode == Mode::Plain) {
                    for mut way in std::mem::take(&mut ways) {
                        for child in way.brackets[own].choices(index) {
                            way.brackets[own].taken[index] = Some(child);
                            ways.extend(self.place(
                                &subs[index].pattern,
                                way.brackets[own].children[child],
                                way.clone(),
                            )?);
                        }
                    }
                }
            }
        }
        Some(ways)
    }

    fn matches(&mut self, pattern: &Pattern, term: Set, answer: &Answer) -> Option<Vec<Answer>> {
        let ways = self.place(pattern, term, Way { answer: answer.clone(), brackets: Vec::new() })?;
        self.finish_all(ways)
    }

    /// Places the `optional`s, and then tests the single brackets and the `without`s.
    fn finish_all(&mut self, mut ways: Vec<Way>) -> Option<Vec<Answer>> {
        let mut answers = Vec::new();
        for way in std::mem::take(&mut ways) {
            let subs =
                way.brackets.iter().enumerate().flat_map(|(own, it)| (0..it.subs.len()).map(move |at| (own, at)));
            let subs: Vec<_> = subs.map(|(own, at)| (own, at, &way.brackets[own].subs[at])).collect();
            let mut ways = vec![way.clone()];
            for &(own, index, sub) in subs.iter().filter(|it| it.2.mode == Mode::Optional) {
                for way in std::mem::take(&mut ways) {
                    let before = ways.len();
                    for child in way.brackets[own].choices(index) {
                        for answer in self.matches(&sub.pattern, way.brackets[own].children[child], &way.answer)? {
                            let mut brackets = way.brackets.clone();
                            brackets[own].taken[index] = Some(child);
                            ways.push(Way { answer, brackets });
                        }
                    }
                    ways.extend((ways.len() == before).then_some(way));
                }
            }
            for Way { answer, brackets } in ways {
                let is_full = |it: &Brackets| it.taken.iter().flatten().count() == it.children.len();
                let mut is_kept = brackets.iter().all(|it| !it.is_total || is_full(it));
                for &(own, _, sub) in subs.iter().filter(|it| it.2.mode == Mode::Without) {
                    for child in (0..brackets[own].children.len()).filter(|&child| brackets[own].admits(sub, child)) {
                        is_kept &= self.matches(&sub.pattern, brackets[own].children[child], &answer)?.is_empty();
                    }
                }
                answers.extend(is_kept.then_some(answer));
            }
        }
        Some(answers)
    }

    fn operand(&mut self, tag: Tag, answer: &Answer) -> Option<Set> {
        match tag {
            Tag::Variable(variable) => answer.get(&variable).copied(),
            Tag::Label(text) | Tag::Regex(text, _) => Some(self.universe.atom(text)),
        }
    }

    fn passes(&mut self, test: &Test, answer: &Answer) -> bool {
        let (a, operator, b) = match test {
            Test::Not(test) => return !self.passes(test, answer),
            Test::And(a, b) => return self.passes(a, answer) && self.passes(b, answer),
            Test::Or(a, b) => return self.passes(a, answer) || self.passes(b, answer),
            Test::Compare(a, operator, b) => (self.operand(*a, answer), *operator, self.operand(*b, answer)),
        };
        let Some((a, b)) = a.zip(b) else { return false };
        let holds = |a: &Label, b: &Label| {
            let order = match (number(a), number(b)) {
                (Some(a), Some(b)) => by_size(a, b),
                (None, None) => a.cmp(b),
                _ => return false,
            };
            operator.contains(['<', '=', '>'][(order as i8 + 1) as usize])
        };
        match operator {
            "=" => a == b,
            "!=" => a != b,
            _ => self.universe.values(a).iter().any(|a| self.universe.values(b).iter().any(|b| holds(a, b))),
        }
    }

    fn text_of(&self, set: Option<Set>) -> Option<Label> {
        self.only_member(set?).filter(|member| self.universe.members(member.1).is_empty()).map(|member| member.0)
    }

    /// A term, unless it is missing.
    fn term(&mut self, term: &Term, part: &[Answer]) -> Option<Set> {
        match term {
            Term::Variable(variable) => part[0].get(variable).copied(),
            Term::Tagged { tag, is_ordered, items } => {
                let tag = self.operand(*tag, &part[0]);
                let label = self.text_of(tag)?;
                let slots = items.iter().map(|item| self.item(item, part)).collect::<Option<Vec<_>>>()?.concat();
                let content = match is_ordered {
                    true => {
                        self.universe.set(slots.into_iter().enumerate().map(|(at, it)| (at.to_string().into(), it)))
                    }
                    false => self.universe.union(slots),
                };
                Some(self.universe.set([(label, content)]))
            }
            Term::Aggregate(function, group) => {
                let terms = self.places(group, part).concat();
                let values = terms.iter().flat_map(|&term| self.universe.values(term));
                let numbers = values.filter_map(|value| number(&value));
                let result = match *function {
                    "count" => number(&terms.len().to_string()),
                    "sum" => numbers.into_iter().try_fold(Number::ZERO, Number::plus),
                    "min" => numbers.min_by(|a, b| by_size(*a, *b)),
                    _ => numbers.max_by(|a, b| by_size(*a, *b)),
                };
                Some(self.universe.atoms(result.map(Number::text)))
            }
        }
    }

    /// The slots that an item fills, unless it is missing.
    fn item(&mut self, item: &Item, part: &[Answer]) -> Option<Vec<Set>> {
        Some(match item {
            Item::Plain(term) => vec![self.term(term, part)?],
            Item::Optional(term) => self.term(term, part).into_iter().collect(),
            Item::Group(group) => self.places(group, part).into_iter().map(|it| self.universe.union(it)).collect(),
        })
    }

    /// The terms of each place that a group keeps.
    fn places(&mut self, group: &Group, part: &[Answer]) -> Vec<Vec<Set>> {
        let keys = [group.order_by.clone(), free(&group.term), group.group_by.clone()].concat();
        let mut terms = Vec::new();
        for (values, piece) in split(part, &keys) {
            let texts: Vec<_> = values.into_iter().map(|value| self.text_of(value)).collect();
            terms.extend(self.term(&group.term, &piece).map(|term| (texts, term)));
        }
        let compare = |index: usize, a: &Option<Label>, b: &Option<Label>| {
            let (Some(a), Some(b)) = (a, b) else { return a.is_none().cmp(&b.is_none()) };
            let order = match (number(a), number(b)) {
                (Some(x), Some(y)) => by_size(x, y),
                (x, y) => x.is_none().cmp(&y.is_none()),
            };
            let order = order.then(a.cmp(b));
            if group.is_descending && index < group.order_by.len() { order.reverse() } else { order }
        };
        terms.sort_by(|a, b| {
            (0..keys.len()).fold(Ordering::Equal, |order, at| order.then(compare(at, &a.0[at], &b.0[at])))
        });
        let places = terms.chunk_by(|a, b| a.0 == b.0).take(group.limit.unwrap_or(usize::MAX));
        places.map(|place| place.iter().map(|it| it.1).collect()).collect()
    }
}

impl Brackets<'_> {
    fn admits(&self, sub: &Sub, child: usize) -> bool {
        sub.position.is_none_or(|position| self.is_list && position == child + 1)
    }

    /// The children that a sub can take, given what the others have.
    fn choices(&self, index: usize) -> Vec<usize> {
        let others = || self.taken.iter().enumerate().filter_map(|(other, child)| Some((other, (*child)?)));
        let is_free = |child: usize| {
            others().all(|(other, taken)| taken != child && (!self.is_ordered || (other < index) == (taken < child)))
        };
        (0..self.children.len()).filter(|&child| self.admits(&self.subs[index], child) && is_free(child)).collect()
    }
}
