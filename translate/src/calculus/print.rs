//! The calculus as text. Relations and large pieces are named and shown once.

use foldhash::HashMap;
use hyperset_model::Labels;

use super::{Branch, Conjunction, Goal, GoalKind, Operation, Path, RelationKind, Rule, Shared, Term, TermKind};
use crate::rules::Selection;
use crate::value::{Value, Var, show_constant};

/// The largest piece that is shown in place.
const INLINE_SIZE: u32 = 12;

pub(crate) fn show(result: &Term, labels: &Labels) -> String {
    let mut printer = Printer { labels, variables: <_>::default(), names: <_>::default(), lines: String::new() };
    let result = printer.term_kind(&result.kind);
    format!("{}  Result = {result}\n", printer.lines)
}

struct Printer<'l> {
    labels: &'l Labels,
    variables: HashMap<Var, usize>,
    names: HashMap<u32, String>,
    lines: String,
}

impl Printer<'_> {
    fn list<T>(&mut self, items: &[T], separator: &str, mut show: impl FnMut(&mut Self, &T) -> String) -> String {
        items.iter().map(|item| show(self, item)).collect::<Vec<_>>().join(separator)
    }

    fn value(&mut self, value: impl Into<Value>) -> String {
        match value.into() {
            Value::Const(word) => show_constant(word, self.labels),
            Value::Var(var) => {
                let next = self.variables.len() + 1;
                format!("x{}", self.variables.entry(var).or_insert(next))
            }
        }
    }

    fn values(&mut self, values: &[Value]) -> String {
        self.list(values, ", ", |this, value| this.value(*value))
    }

    fn named<T>(&mut self, letter: char, piece: &Shared<T>, show: fn(&mut Self, &T) -> String) -> String {
        if !self.names.contains_key(&piece.id) {
            let body = show(self, &piece.kind);
            let name = format!("{letter}{}", self.names.len() + 1);
            self.lines += &format!("  {name} = {body}\n");
            self.names.insert(piece.id, name);
        }
        self.names[&piece.id].clone()
    }

    fn term(&mut self, term: &Term) -> String {
        if term.measure.size > INLINE_SIZE {
            self.named('T', term, Self::term_kind)
        } else {
            self.term_kind(&term.kind)
        }
    }

    fn goal(&mut self, goal: &Goal) -> String {
        let is_large = matches!(goal.kind, GoalKind::Not(_) | GoalKind::Unless(_) | GoalKind::Any(_))
            && goal.measure.size > INLINE_SIZE;
        if is_large { self.named('F', goal, Self::goal_kind) } else { self.goal_kind(&goal.kind) }
    }

    fn conjunction(&mut self, conjunction: &Conjunction) -> String {
        if conjunction.is_true() { "true".into() } else { self.list(&conjunction.goals, ", ", Self::goal) }
    }

    fn guarded(&mut self, head: String, guard: &Conjunction) -> String {
        if guard.is_true() { head } else { format!("{head} | {}", self.conjunction(guard)) }
    }

    fn branch(&mut self, branch: &Branch) -> String {
        let head = format!("{}:{}", self.value(branch.label), self.term(&branch.member));
        self.guarded(head, &branch.guard)
    }

    fn rules(&mut self, rules: &[Rule]) -> String {
        self.list(rules, "; ", |this, rule| {
            let head = this.list(&rule.terms, ", ", Self::term);
            this.guarded(head, &rule.guard)
        })
    }

    fn path(&mut self, path: &Path) -> String {
        match path {
            Path::Edge(label) => label.map_or("_".into(), |label| self.value(label)),
            Path::Sequence(paths) => format!("({})", self.list(paths, "/", Self::path)),
            Path::Choice(paths)
                if let [stay, Path::Repeat(steps)] = &paths[..]
                    && *stay == Path::STAY =>
            {
                format!("{}*", self.path(steps))
            }
            Path::Choice(paths) => format!("({})", self.list(paths, "|", Self::path)),
            Path::Repeat(path) => format!("{}+", self.path(path)),
        }
    }

    fn term_kind(&mut self, kind: &TermKind) -> String {
        match kind {
            TermKind::Node(value) => self.value(*value),
            TermKind::Set(branches) => format!("{{{}}}", self.list(branches, "; ", Self::branch)),
            TermKind::Decorate { arcs, vertex } => format!("decorate([{}], {})", self.rules(arcs), self.term(vertex)),
            TermKind::Unfold { group, functions, function, argument } => {
                let bodies = self.list(functions, "; ", |this, (parameter, body)| {
                    format!("{} -> {}", this.value(*parameter), this.term(body))
                });
                format!("(functions {} [{bodies}]).{function}({})", self.value(*group), self.term(argument))
            }
            TermKind::Recur { group, function, argument } => {
                format!("{}.{function}({})", self.value(*group), self.term(argument))
            }
        }
    }

    fn goal_kind(&mut self, kind: &GoalKind) -> String {
        match kind {
            GoalKind::In { set, label, member } => {
                format!("{}:{} in {}", self.value(*label), self.value(*member), self.term(set))
            }
            GoalKind::Path { from, path, to } => {
                format!("{} in {}/{}", self.value(*to), self.term(from), self.path(path))
            }
            GoalKind::Key { term, key, .. } => format!("{} := key({})", self.values(key), self.term(term)),
            GoalKind::Unless(conjunction) => format!("unless ({})", self.conjunction(conjunction)),
            GoalKind::Of { relation, part, columns } => {
                let name = match relation.kind {
                    RelationKind::Current(variable) => self.value(variable),
                    RelationKind::Candidates(variable) => format!("domain of {}", self.value(variable)),
                    _ => self.named('R', relation, Self::relation_kind),
                };
                let part = if *part > 0 { format!(".{part}") } else { String::new() };
                format!("{name}{part}({})", self.values(columns))
            }
            GoalKind::Not(conjunction) => format!("not ({})", self.conjunction(conjunction)),
            GoalKind::Any(choices) if choices.is_empty() => "false".into(),
            GoalKind::Any(choices) => format!("({})", self.list(choices, " or ", Self::conjunction)),
            GoalKind::Equal { sides, holds } => self.list(sides, if *holds { " = " } else { " != " }, Self::term),
            GoalKind::Empty(value) => format!("empty({})", self.value(*value)),
            GoalKind::Test { test, arguments, holds } => {
                test.show(*holds, &arguments.iter().map(|value| self.value(*value)).collect::<Vec<_>>())
            }
            GoalKind::Compute { function, arguments, result } => {
                format!("{} := {function}({})", self.value(*result), self.values(arguments))
            }
        }
    }

    fn relation_kind(&mut self, kind: &RelationKind) -> String {
        match kind {
            RelationKind::Solutions(rules) => format!("[{}]", self.rules(rules)),
            RelationKind::Aggregation { aggregation, rules } => format!("{aggregation} [{}]", self.rules(rules)),
            RelationKind::Extremes { greatest, rules } => {
                format!("{} [{}]", if *greatest { "greatest" } else { "least" }, self.rules(rules))
            }
            RelationKind::Applied { operation, rules } => {
                let name = match operation {
                    Operation::Top { numbered, .. } => if *numbered { "places" } else { "top" }.into(),
                    Operation::Optimum(optimum) => Selection::Optimum(optimum.clone()).to_string(),
                    Operation::Names(_) => "names".into(),
                    Operation::Simulation(kind) => format!("{kind:?}").to_lowercase(),
                };
                format!("{name} [{}]", self.rules(rules))
            }
            RelationKind::Components(steps) => format!("components of {}", self.path(steps)),
            RelationKind::Fixpoint { variable, parts } => {
                let variable = self.value(*variable);
                let parts = self.list(parts, ", ", |this, part| match part.sorts {
                    Some(_) => format!("[{}]", this.rules(&part.rules)),
                    None => format!("[{}] within [{}]", this.rules(&part.rules), this.rules(&part.domain)),
                });
                format!("fixpoint {variable} {parts}")
            }
            RelationKind::Current(variable) | RelationKind::Candidates(variable) => self.value(*variable),
        }
    }
}
