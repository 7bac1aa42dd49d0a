//! Programs as trees, their text, and smaller programs like them.

use std::fmt::{self, Display, Formatter};

/// An expression whose outermost `let`, if it has one, is written as the `sfun` groups of a program.
#[derive(Clone)]
pub struct Program(pub Expr);

#[derive(Clone)]
pub enum Expr {
    /// A variable or a constant such as `db`.
    Name(String),
    Atom(&'static str),
    /// Items without a label are united in.
    Record(Vec<(Option<Key>, Expr)>),
    /// `U` or arithmetic.
    Binary(Box<Expr>, char, Box<Expr>),
    If(Box<Condition>, Box<Expr>, Box<Expr>),
    Select(Box<Expr>, Vec<Demand>),
    Let(Vec<Clause>, Box<Expr>),
    Apply(String, Box<Expr>),
}

#[derive(Clone)]
pub enum Key {
    Label(&'static str),
    Variable(String),
}

/// `function({key: variable}) = result`, or `function(variable) = result`.
#[derive(Clone)]
pub struct Clause {
    pub function: String,
    pub key: Option<Key>,
    pub variable: String,
    pub result: Expr,
}

#[derive(Clone)]
pub enum Demand {
    Match(Pattern, Expr),
    Holds(Condition),
}

#[derive(Clone)]
pub enum Pattern {
    Variable(String),
    Atom(&'static str),
    Shape(Vec<(Path, Pattern)>),
}

#[derive(Clone)]
pub enum Path {
    /// A variable only stands as a whole path.
    Key(Key),
    Any,
    Then(Box<Path>, Box<Path>),
    Either(Box<Path>, Box<Path>),
    /// `*`, `+` or `?`.
    Repeat(Box<Path>, char),
}

#[derive(Clone)]
pub enum Condition {
    Compare(Expr, &'static str, Expr),
    /// `isEmpty`, `isInt` or `isString`.
    Is(&'static str, Expr),
    /// `match("^prefix", e)`.
    StartsWith(&'static str, Expr),
    Not(Box<Condition>),
    /// `and` or `or`.
    Connect(Box<Condition>, &'static str, Box<Condition>),
}

impl Condition {
    fn parts(&mut self) -> Vec<&mut Expr> {
        match self {
            Condition::Compare(a, _, b) => vec![a, b],
            Condition::Is(_, subject) | Condition::StartsWith(_, subject) => vec![subject],
            Condition::Not(inner) => inner.parts(),
            Condition::Connect(a, _, b) => a.parts().into_iter().chain(b.parts()).collect(),
        }
    }
}

impl Expr {
    fn parts(&mut self) -> Vec<&mut Expr> {
        match self {
            Expr::Name(_) | Expr::Atom(_) => Vec::new(),
            Expr::Record(items) => items.iter_mut().map(|(_, value)| value).collect(),
            Expr::Binary(a, _, b) => vec![a, b],
            Expr::If(condition, a, b) => condition.parts().into_iter().chain([&mut **a, b]).collect(),
            Expr::Select(template, demands) => {
                let parts = demands.iter_mut().flat_map(|demand| match demand {
                    Demand::Match(_, set) => vec![set],
                    Demand::Holds(condition) => condition.parts(),
                });
                parts.chain([&mut **template]).collect()
            }
            Expr::Let(clauses, body) => {
                clauses.iter_mut().map(|clause| &mut clause.result).chain([&mut **body]).collect()
            }
            Expr::Apply(_, argument) => vec![argument],
        }
    }

    fn without_item(&self, index: usize) -> Option<Expr> {
        let mut copy = self.clone();
        match &mut copy {
            Expr::Record(items) => drop(items.remove(index)),
            Expr::Select(_, demands) if demands.len() > index.max(1) => drop(demands.remove(index)),
            Expr::Let(clauses, _) if clauses.len() > index.max(1) => drop(clauses.remove(index)),
            _ => return None,
        }
        Some(copy)
    }

    /// The expression with something left out, at the top or in one of its parts.
    pub fn simpler(&self) -> Vec<Expr> {
        let parts: Vec<Expr> = self.clone().parts().into_iter().map(|part| part.clone()).collect();
        let mut found = parts.clone();
        found.extend((!parts.is_empty()).then_some(Expr::Record(Vec::new())));
        found.extend((0..parts.len()).filter_map(|index| self.without_item(index)));
        for (index, part) in parts.iter().enumerate() {
            for replacement in part.simpler() {
                let mut copy = self.clone();
                *copy.parts()[index] = replacement;
                found.push(copy);
            }
        }
        found
    }
}

fn list<T>(items: &[T], show: impl Fn(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<_>>().join(", ")
}

fn group(clauses: &[Clause]) -> String {
    let mut text = String::new();
    for (index, Clause { function, key, variable, result }) in clauses.iter().enumerate() {
        let opening = if index > 0 && clauses[index - 1].function == *function { "   |" } else { "sfun" };
        let head = key.as_ref().map_or(variable.clone(), |key| format!("{{{key}: {variable}}}"));
        text += &format!("{opening} {function}({head}) = {result}\n");
    }
    text
}

impl Display for Program {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match &self.0 {
            Expr::Let(clauses, body) => write!(f, "{}{body}", group(clauses)),
            body => write!(f, "{body}"),
        }
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let item = |(key, value): &(Option<Key>, Expr)| match key {
            Some(key) => format!("{key}: {value}"),
            None => format!("({value})"),
        };
        let demand = |demand: &Demand| match demand {
            Demand::Match(pattern, set) => format!("{pattern} in {set}"),
            Demand::Holds(condition) => condition.to_string(),
        };
        match self {
            Expr::Name(name) => write!(f, "{name}"),
            Expr::Atom(text) => write!(f, "{text:?}"),
            Expr::Record(items) => write!(f, "{{{}}}", list(items, item)),
            Expr::Binary(a, operator, b) => write!(f, "({a} {operator} {b})"),
            Expr::If(condition, a, b) => write!(f, "(if {condition} then {a} else {b})"),
            Expr::Select(template, demands) => write!(f, "(select {template} where {})", list(demands, demand)),
            Expr::Let(clauses, body) => write!(f, "(let {}in {body})", group(clauses)),
            Expr::Apply(function, argument) => write!(f, "{function}({argument})"),
        }
    }
}

impl Display for Key {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(match self {
            Key::Label(text) => text,
            Key::Variable(name) => name,
        })
    }
}

impl Display for Pattern {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Pattern::Variable(name) => write!(f, "{name}"),
            Pattern::Atom(text) => write!(f, "{text:?}"),
            Pattern::Shape(branches) => write!(f, "{{{}}}", list(branches, |(path, rest)| format!("{path}: {rest}"))),
        }
    }
}

impl Display for Path {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Path::Key(key) => write!(f, "{key}"),
            Path::Any => write!(f, "_"),
            Path::Then(a, b) => write!(f, "({a}.{b})"),
            Path::Either(a, b) => write!(f, "({a}|{b})"),
            Path::Repeat(path, operator) => write!(f, "{path}{operator}"),
        }
    }
}

impl Display for Condition {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Condition::Compare(a, operator, b) => write!(f, "{a} {operator} {b}"),
            Condition::Is(predicate, subject) => write!(f, "{predicate}({subject})"),
            Condition::StartsWith(prefix, subject) => write!(f, "match(\"^{prefix}\", {subject})"),
            Condition::Not(inner) => write!(f, "not {inner}"),
            Condition::Connect(a, word, b) => write!(f, "({a} {word} {b})"),
        }
    }
}
