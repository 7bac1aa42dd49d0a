//! Programs as trees, their text, and the ways to make them smaller.

use std::fmt::{self, Display, Formatter};

/// A variable, by its number.
pub type Variable = usize;

#[derive(Clone)]
pub struct Program(pub Vec<Rule>);

#[derive(Clone)]
pub struct Rule {
    pub is_goal: bool,
    pub head: Item,
    pub query: Query,
}

#[derive(Clone)]
pub enum Query {
    /// With its resource, if it has one.
    Pattern(Option<&'static str>, Pattern),
    And(Vec<Query>),
    Or(Vec<Query>),
    Not(Box<Query>),
    Where(Box<Query>, Test),
}

#[derive(Clone)]
pub enum Pattern {
    Variable(Variable, Option<Box<Pattern>>),
    Desc(Box<Pattern>),
    Tagged { tag: Tag, is_ordered: bool, is_total: bool, subs: Vec<Sub> },
}

#[derive(Clone, Copy)]
pub enum Tag {
    Label(&'static str),
    /// Its text, and the labels that it fits.
    Regex(&'static str, fn(&str) -> bool),
    Variable(Variable),
}

#[derive(Clone)]
pub struct Sub {
    pub mode: Mode,
    pub position: Option<usize>,
    pub pattern: Pattern,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Plain,
    Optional,
    Without,
}

#[derive(Clone)]
pub enum Test {
    Compare(Tag, &'static str, Tag),
    Not(Box<Test>),
    And(Box<Test>, Box<Test>),
    Or(Box<Test>, Box<Test>),
}

#[derive(Clone)]
pub enum Term {
    Variable(Variable),
    Tagged { tag: Tag, is_ordered: bool, items: Vec<Item> },
    Aggregate(&'static str, Box<Group>),
}

#[derive(Clone)]
pub enum Item {
    Plain(Term),
    Optional(Term),
    Group(Group),
}

#[derive(Clone)]
pub struct Group {
    pub limit: Option<usize>,
    pub term: Term,
    pub group_by: Vec<Variable>,
    pub order_by: Vec<Variable>,
    pub is_descending: bool,
}

fn listed<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

fn bracketed<T: Display>(items: &[T], is_ordered: bool, times: usize) -> String {
    let (open, close) = if is_ordered { ("[", "]") } else { ("{", "}") };
    open.repeat(times) + &listed(items) + &close.repeat(times)
}

impl Display for Program {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.0.iter().try_for_each(|Rule { is_goal, head, query }| {
            writeln!(f, "{} {head}\nFROM {query} END", if *is_goal { "GOAL" } else { "CONSTRUCT" })
        })
    }
}

impl Display for Query {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Query::Pattern(None, pattern) => write!(f, "{pattern}"),
            Query::Pattern(Some(resource), pattern) => write!(f, "in{{resource{{\"{resource}\"}}, {pattern}}}"),
            Query::And(queries) => write!(f, "and{{{}}}", listed(queries)),
            Query::Or(queries) => write!(f, "or{{{}}}", listed(queries)),
            Query::Not(query) => write!(f, "not and{{{query}}}"),
            Query::Where(query, test) => write!(f, "and{{{query}}} where {test}"),
        }
    }
}

impl Display for Pattern {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Pattern::Variable(variable, None) => write!(f, "var V{variable}"),
            Pattern::Variable(variable, Some(pattern)) => write!(f, "var V{variable} -> {pattern}"),
            Pattern::Desc(pattern) => write!(f, "desc {pattern}"),
            Pattern::Tagged { tag, is_ordered, is_total, subs } => {
                write!(f, "{tag}{}", bracketed(subs, *is_ordered, if *is_total { 1 } else { 2 }))
            }
        }
    }
}

impl Display for Tag {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Tag::Label(text) => f.write_str(text),
            Tag::Regex(text, _) => write!(f, "/{text}/"),
            Tag::Variable(variable) => write!(f, "var V{variable}"),
        }
    }
}

impl Display for Sub {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let mode = match self.mode {
            Mode::Plain => "",
            Mode::Optional => "optional ",
            Mode::Without => "without ",
        };
        let position = self.position.map(|position| format!("position {position} ")).unwrap_or_default();
        write!(f, "{mode}{position}{}", self.pattern)
    }
}

impl Display for Test {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Test::Compare(a, operator, b) => write!(f, "{a} {operator} {b}"),
            Test::Not(test) => write!(f, "not {test}"),
            Test::And(a, b) => write!(f, "({a} and {b})"),
            Test::Or(a, b) => write!(f, "({a} or {b})"),
        }
    }
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Term::Variable(variable) => write!(f, "var V{variable}"),
            Term::Tagged { tag, is_ordered, items } => write!(f, "{tag}{}", bracketed(items, *is_ordered, 1)),
            Term::Aggregate(function, group) => write!(f, "{function}({group})"),
        }
    }
}

impl Display for Item {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Item::Plain(term) => write!(f, "{term}"),
            Item::Optional(term) => write!(f, "optional {term}"),
            Item::Group(group) => write!(f, "{group}"),
        }
    }
}

impl Display for Group {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{} {}", self.limit.map_or("all".to_owned(), |limit| format!("some {limit}")), self.term)?;
        for (word, keys) in [("group", &self.group_by), ("order", &self.order_by)] {
            if !keys.is_empty() {
                write!(f, " {word} by [{}]", listed(keys.iter().map(|key| format!("V{key}"))))?;
            }
        }
        f.write_str(if self.is_descending && !self.order_by.is_empty() { " descending" } else { "" })
    }
}

/// The list with one item left out, or with one made simpler.
fn shorter<T: Clone>(items: &[T], simpler: impl Fn(&T) -> Vec<T>) -> Vec<Vec<T>> {
    let with = |at: usize, new: &[T]| [&items[..at], new, &items[at + 1..]].concat();
    let changed = (0..items.len()).flat_map(|at| simpler(&items[at]).into_iter().map(move |new| with(at, &[new])));
    (0..items.len()).map(|at| with(at, &[])).chain(changed).collect()
}

impl Program {
    pub fn simpler(&self) -> Vec<Program> {
        let simpler = |rule: &Rule| {
            let heads = rule.head.simpler().into_iter().map(|head| Rule { head, ..rule.clone() });
            rule.query.simpler().into_iter().map(|query| Rule { query, ..rule.clone() }).chain(heads).collect()
        };
        shorter(&self.0, simpler).into_iter().map(Program).collect()
    }
}

impl Query {
    fn simpler(&self) -> Vec<Query> {
        match self {
            Query::Pattern(resource, it) => it.simpler().into_iter().map(|it| Query::Pattern(*resource, it)).collect(),
            Query::And(queries) => shorter(queries, Query::simpler).into_iter().map(Query::And).collect(),
            Query::Or(queries) => shorter(queries, Query::simpler).into_iter().map(Query::Or).collect(),
            Query::Not(query) => query.simpler().into_iter().map(|query| Query::Not(query.into())).collect(),
            Query::Where(query, test) => {
                let tested = query.simpler().into_iter().map(|query| Query::Where(query.into(), test.clone()));
                [(**query).clone()].into_iter().chain(tested).collect()
            }
        }
    }
}

impl Pattern {
    fn simpler(&self) -> Vec<Pattern> {
        let around = |inner: &Pattern, wrap: &dyn Fn(Box<Pattern>) -> Pattern| {
            [inner.clone()].into_iter().chain(inner.simpler().into_iter().map(|it| wrap(it.into()))).collect()
        };
        match *self {
            Pattern::Variable(_, None) => Vec::new(),
            Pattern::Variable(variable, Some(ref inner)) => around(inner, &|it| Pattern::Variable(variable, Some(it))),
            Pattern::Desc(ref inner) => around(inner, &Pattern::Desc),
            Pattern::Tagged { tag, is_ordered, is_total, ref subs } => {
                let simpler =
                    |sub: &Sub| sub.pattern.simpler().into_iter().map(|pattern| Sub { pattern, ..*sub }).collect();
                let lists = shorter(subs, simpler).into_iter();
                lists.map(|subs| Pattern::Tagged { tag, is_ordered, is_total, subs }).collect()
            }
        }
    }
}

impl Item {
    fn simpler(&self) -> Vec<Item> {
        match self {
            Item::Plain(term) => term.simpler().into_iter().map(Item::Plain).collect(),
            Item::Optional(term) => vec![Item::Plain(term.clone())],
            Item::Group(group) => {
                let groups = group.term.simpler().into_iter().map(|term| Item::Group(Group { term, ..group.clone() }));
                [Item::Plain(group.term.clone())].into_iter().chain(groups).collect()
            }
        }
    }
}

impl Term {
    fn simpler(&self) -> Vec<Term> {
        let Term::Tagged { tag, is_ordered, ref items } = *self else { return Vec::new() };
        shorter(items, Item::simpler).into_iter().map(|items| Term::Tagged { tag, is_ordered, items }).collect()
    }
}
