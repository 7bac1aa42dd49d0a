//! The tree as Δ text, with enough parentheses that precedence plays no part.

use std::fmt::{Display, Formatter, Result};

use super::number::is_number;
use super::syntax::{Binder, Declaration, Expr, Path, Rule, Sort};

fn list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

fn operand(term: &Expr) -> String {
    if matches!(term, Expr::Name(_)) { term.to_string() } else { format!("({term})") }
}

fn clauses(binders: &[Binder], test: &Expr) -> String {
    if matches!(test, Expr::Truth(true)) { list(binders) } else { format!("{} and {test}", list(binders)) }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Expr::Name(name) => write!(f, "{name}"),
            Expr::Label(text) => write!(f, "'{text}'"),
            Expr::Atom(text) if is_number(text) => write!(f, "{text}"),
            Expr::Atom(text) => write!(f, "\"{text}\""),
            Expr::Truth(truth) => write!(f, "{truth}"),
            Expr::Enumerate(members) => write!(f, "{{{}}}", list(members.iter().map(|(l, t)| format!("{l}:{t}")))),
            Expr::Unary("not", a) => write!(f, "not {a}"),
            Expr::Unary(operator, a) => write!(f, "{operator}({a})"),
            Expr::Infix(a, operator, b) => write!(f, "({a} {operator} {b})"),
            Expr::Call(name, arguments) => write!(f, "{name}({})", list(arguments)),
            Expr::Collect(head, binders, test) => {
                write!(f, "collect {{{}:{} where {}}}", head.0, head.1, clauses(binders, test))
            }
            Expr::Ordered(collect, keys, limit) => {
                let (collect, key) = (collect.to_string(), |(key, descends): &(Expr, bool)| {
                    format!("{key}{}", if *descends { " desc" } else { "" })
                });
                write!(f, "{} order by {} limit {limit}}}", &collect[..collect.len() - 1], list(keys.iter().map(key)))
            }
            Expr::Row(name, is_closure, columns) => {
                write!(f, "{name}{}({})", if *is_closure { "+" } else { "" }, list(columns))
            }
            Expr::Assigned(term) => term.fmt(f),
            Expr::Rules(groups, body) => {
                // The order of a run means nothing, so each group comes before those that it reads.
                groups.iter().rev().flatten().try_for_each(|rule| writeln!(f, "{rule}"))?;
                body.fmt(f)
            }
            Expr::Separate(binder, test) => write!(f, "separate {{{binder} where {test}}}"),
            Expr::Recursion(name, binder, test) => write!(f, "recursion {name} {{{binder} where {test}}}"),
            Expr::Aggregate(name, value, binders, test) => {
                write!(f, "{name} {{{value} where {}}}", clauses(binders, test))
            }
            Expr::Quantifier(name, binders, test) => write!(f, "({name} {} . {test})", list(binders)),
            Expr::ExistsPath(start, legs, test) => {
                let legs: String = legs.iter().map(|(path, end)| format!("{path}<{end}>")).collect();
                write!(f, "(exists path <{start}>{legs} . {test})")
            }
            Expr::Path(start, path) => write!(f, "{}/{path}", operand(start)),
            Expr::Field(set, label) => write!(f, "{}.{}", operand(set), Path::Label(label)),
            Expr::Member(Some(label), member, set) => write!(f, "({label}:{member} in {set})"),
            Expr::Member(None, member, set) => write!(f, "(_:{member} in {set})"),
            Expr::Wildcard(label, before, pattern, after) => {
                let [before, after] = [before, after].map(|&star| if star { "*" } else { "" });
                match &**pattern {
                    Expr::Label(text) => write!(f, "({label} = '{before}{text}{after}')"),
                    name => write!(f, "({label} = {before}{name}{after})"),
                }
            }
            Expr::Matches(set, pattern) => write!(f, "({set} matches '{pattern}')"),
            Expr::If(parts) => write!(f, "if {} then {} else {} fi", parts[0], parts[1], parts[2]),
            Expr::Let(declaration, body) => write!(f, "let {declaration} in {body} endlet"),
        }
    }
}

impl Display for Binder {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match &self.set {
            Expr::Row(..) => return self.set.fmt(f),
            Expr::Assigned(term) => return write!(f, "{} = {term}", self.member),
            _ => self.label.iter().try_for_each(|label| write!(f, "{label}:"))?,
        }
        write!(f, "{} in {}", self.member, self.set)
    }
}

impl Display for Rule {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let mut columns: Vec<String> = self.head.iter().map(Expr::to_string).collect();
        if let Some((last, extreme)) = columns.last_mut().zip(self.extreme) {
            *last = format!("{extreme} {last}");
        }
        let body =
            if self.binders.is_empty() { String::new() } else { format!(" :- {}", clauses(&self.binders, &self.test)) };
        write!(f, "rule {}({}){body};", self.name, list(columns))
    }
}

impl Display for Path {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Path::Label(text) if text.chars().all(char::is_alphabetic) => write!(f, "{text}"),
            Path::Label(text) => write!(f, "'{text}'"),
            Path::Variable(name) => write!(f, "${name}"),
            Path::Any => write!(f, "_"),
            Path::Then(a, b) => write!(f, "{a}/{b}"),
            Path::Later(a, b) => write!(f, "{a}//{b}"),
            Path::Either(a, b) => write!(f, "({a}|{b})"),
            Path::Repeat(path, mark) => write!(f, "({path}){mark}"),
        }
    }
}

impl Display for Sort {
    fn fmt(&self, f: &mut Formatter) -> Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

impl Display for Declaration {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let Declaration { sort, name, parameters, body } = self;
        if parameters.is_empty() {
            return write!(f, "{sort} constant {name} = {body}");
        }
        let parameters = list(parameters.iter().map(|(sort, name)| format!("{sort} {name}")));
        write!(f, "{sort} query {name}({parameters}) = {body}")
    }
}
