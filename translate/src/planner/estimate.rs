//! Cardinality estimation, by running each goal forwards on samples.
//!
//! A goal multiplies the rows by its *fan*. A variable that two goals produce keeps the rows where they *agree*. Both
//! are taken to be independent of all else, so the rows of some goals are the same in whatever order those run.

use std::rc::Rc;

use fastrand::Rng;
use foldhash::HashMap;
use hyperset_frontend::ir::TextFunction;
use hyperset_model::{Label, Node, Number};
use regex::Regex;

use super::Statistics;
use super::sample::{self, Column};
use crate::calculus::{
    Conjunction, Goal, GoalKind, Measure, Operation, Part, Relation, RelationKind, Rule, Term, TermKind, Vars,
};
use crate::rules::{
    Aggregation, Function, Test, apply_text, calculate, compare_values, takes_pattern, test_labels, test_order,
};
use crate::value::{Value, Var};

/// The most goals that are run on samples. Those of a larger query are guessed.
const SAMPLED_GOALS: usize = 1000;
/// The longest text that a function is tried on.
const SAMPLED_BYTES: usize = 256;
/// The rows of a set that is still empty, in a plan that must serve when it has filled.
const ROWS_TO_COME: f64 = 100.0;
/// The least share of rows that a negation is taken to keep.
const LEAST_KEPT: f64 = 0.02;

/// How many times more rows recursive rules are taken to give than they start with.
const GROWTH: f64 = 8.0;

/// What is expected of the goals of a rule.
#[derive(Default)]
pub(super) struct Estimates {
    pub goals: Vec<Estimate>,
    /// For each variable with several producers, the chance that they agree.
    pub agreement: HashMap<Var, f64>,
    /// The solutions for one value of its free variables.
    pub rows: f64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Estimate {
    /// The rows that come out for each that goes in.
    pub fan: f64,
    /// For an edge or a path: the stored edges with its labels.
    pub edges: f64,
    /// For an edge: the labels that its set has. For a path: the nodes that any search can find.
    pub extent: f64,
    /// For a path: the share of all its pairs that end in one target, where targets are taken as often as they occur.
    pub concentration: f64,
}

pub(super) struct Estimator<'d> {
    pub statistics: &'d Statistics<'d>,
    is_live: bool,
    columns: HashMap<Var, Column>,
    /// For a variable that takes the classes of stored nodes, those nodes.
    represented: HashMap<Var, Column>,
    rules: HashMap<Conjunction, Rc<Estimates>>,
    relations: HashMap<(u32, usize), Table>,
    /// The domain of each part of each fixpoint.
    domains: HashMap<(Var, usize), Table>,
    random: Rng,
    noise: Option<Rng>,
    sampled: usize,
}

/// The rows of a relation for one value of its free variables, and its columns.
type Table = (f64, Vec<Column>);

impl<'d> Estimator<'d> {
    pub fn new(statistics: &'d Statistics<'d>, is_live: bool, noise: Option<u64>) -> Self {
        let (columns, represented, rules, relations, domains) = Default::default();
        let (random, noise) = (Rng::with_seed(1), noise.map(Rng::with_seed));
        Estimator { statistics, is_live, columns, represented, rules, relations, domains, random, noise, sampled: 0 }
    }

    fn column(&self, value: Value) -> Column {
        match value {
            Value::Const(word) => Column::constant(word),
            Value::Var(var) if self.sampled > SAMPLED_GOALS => Column::unknown(self.distinct(var)),
            Value::Var(var) => self.columns.get(&var).cloned().unwrap_or_else(|| Column::unknown(self.distinct(var))),
        }
    }

    /// How many values a variable takes.
    pub fn distinct(&self, var: Var) -> f64 {
        self.columns.get(&var).map_or_else(|| self.statistics.sets(), |column| column.distinct)
    }

    /// How many values some variables take together, at most.
    pub fn combinations(&self, vars: &Vars) -> f64 {
        vars.iter().fold(1.0, |all, &var| (all * self.distinct(var)).min(1e15))
    }

    /// A figure, or under [noise](crate::Tuning::noise) one that is far off.
    fn distorted(&mut self, figure: f64) -> f64 {
        self.noise.as_mut().map_or(figure, |noise| figure * [0.02, 0.3, 1.0, 1.0, 1.0, 30.0, 1000.0][noise.usize(..7)])
    }

    pub fn rule(&mut self, guard: &Conjunction) -> Rc<Estimates> {
        if let Some(known) = self.rules.get(guard) {
            return Rc::clone(known);
        }
        let mut all =
            Estimates { goals: vec![Estimate::default(); guard.goals.len()], rows: 1.0, ..Estimates::default() };
        let mut unbound: Vars = guard.locals.iter().copied().collect();
        let mut waiting: std::collections::VecDeque<usize> = (0..guard.goals.len()).collect();
        while let Some(place) = waiting.iter().position(|&place| guard.goals[place].inputs().is_disjoint(&unbound)) {
            let Some(place) = waiting.remove(place) else { break };
            let (mut estimate, columns) = self.goal(&guard.goals[place]);
            for (output, mut column) in guard.goals[place].outputs().into_iter().zip(columns) {
                match output {
                    Value::Var(var) if unbound.remove(&var) => {
                        column.distinct = self.distorted(column.distinct).max(1.0);
                        self.columns.insert(var, column);
                    }
                    Value::Var(var) => {
                        all.rows *= *all.agreement.entry(var).or_insert(self.column(output).overlap(&column));
                    }
                    Value::Const(_) => estimate.fan *= self.column(output).overlap(&column),
                }
            }
            estimate.fan = self.distorted(estimate.fan).clamp(1e-12, 1e15);
            all.rows = (all.rows * estimate.fan).clamp(1e-30, 1e30);
            all.goals[place] = estimate;
        }
        Rc::clone(self.rules.entry(guard.clone()).or_insert(all.into()))
    }

    /// What a goal does, and the values of its outputs.
    fn goal(&mut self, goal: &Goal) -> (Estimate, Vec<Column>) {
        self.sampled += 1;
        let graph = self.statistics.graph;
        let (fan, columns) = match &goal.kind {
            GoalKind::In { set, label, .. } => return self.edge(set, *label),
            GoalKind::Path { from, path, .. } => {
                let sources = self.term(from);
                let reach = sample::reach(self.statistics, &path.automaton(), &sources, &mut self.random);
                let [edges, extent] = [reach.edges, reach.nodes].map(|figure| self.distorted(figure).max(1.0));
                return (
                    Estimate { fan: reach.found, edges, extent, concentration: reach.targets.concentration() },
                    vec![reach.targets],
                );
            }
            GoalKind::Of { relation, part, .. } => self.relation(relation, *part),
            GoalKind::Not(guard) => (self.absence(guard), Vec::new()),
            GoalKind::Unless(_) => (0.99, Vec::new()),
            GoalKind::Any(choices) => {
                (choices.iter().map(|choice| self.rule(choice).rows).sum::<f64>().min(1.0), Vec::new())
            }
            GoalKind::Equal { sides, holds } => {
                let [left, right] = sides.each_ref().map(|side| self.key(side));
                (if *holds { left.overlap(&right) } else { 0.9 }, Vec::new())
            }
            GoalKind::Key { term, key, .. } => {
                if let (Some(node), &[Value::Var(class)]) = (term.as_node(), &key[..]) {
                    self.represented.insert(class, self.column(node));
                }
                (1.0, vec![self.key(term), Column::constant(0)])
            }
            GoalKind::Empty(node) => {
                (self.share(&[*node], |row| graph.members(Node(row[0])).next().is_none()).unwrap_or(1.0), Vec::new())
            }
            GoalKind::Test { test: Test::Same, arguments, holds } if arguments.iter().all(|it| *it == arguments[0]) => {
                (f64::from(*holds), Vec::new())
            }
            GoalKind::Test { test, arguments, holds } => {
                let passes = self.test(test, arguments);
                (if *holds { passes } else { (1.0 - passes).max(LEAST_KEPT) }, Vec::new())
            }
            GoalKind::Compute { function: Function::Text(function), arguments, .. } => self.text(*function, arguments),
            GoalKind::Compute { function, arguments, .. } => (1.0, vec![self.compute(*function, arguments)]),
        };
        (Estimate { fan, ..Estimate::default() }, columns)
    }

    /// The share of rows for which a guard has no solution.
    fn absence(&mut self, guard: &Conjunction) -> f64 {
        let (graph, rows) = (self.statistics.graph, self.rule(guard).rows);
        let is_value = |goal: &Goal| {
            matches!(
                goal.kind,
                GoalKind::In { label: Value::Var(_), .. }
                    | GoalKind::Empty(_)
                    | GoalKind::Key { .. }
                    | GoalKind::Test { test: Test::Same, holds: false, .. }
            )
        };
        let excludes_one = |goal: &Goal| matches!(&goal.kind, GoalKind::Test { arguments, .. } if arguments.iter().all(|it| it.var().is_some()));
        match guard.goals.split_first().map(|(first, rest)| (&first.kind, rest)) {
            Some((GoalKind::Unless(_), [])) => 1.0 / self.combinations(&Measure::of(guard).free),
            // A field has no other value than one that is known, which as a rule came from it.
            Some((GoalKind::In { .. }, rest)) if rest.iter().all(is_value) && rest.iter().any(excludes_one) => {
                (1.0 / self.rule(guard).goals[0].fan).clamp(LEAST_KEPT, 1.0)
            }
            // A field that is missing can be counted, and is often never missing.
            Some((GoalKind::In { set, label: label @ Value::Const(_), .. }, rest))
                if rest.iter().all(is_value)
                    && let Some(set) = set.as_node() =>
            {
                let sets = self.column(set);
                let lacking = sets.sample.iter().filter(|&&set| sample::lacks(graph, set, *label)).count();
                if sets.sample.is_empty() {
                    0.5
                } else {
                    (lacking as f64 / sets.sample.len() as f64).max(1.0 / sets.distinct)
                }
            }
            _ => (1.0 - rows).max(LEAST_KEPT),
        }
    }

    fn edge(&mut self, set: &Term, label: Value) -> (Estimate, Vec<Column>) {
        let edges = self.distorted(self.statistics.edges(Some(label))).max(1.0);
        if let TermKind::Set(_) = set.kind {
            let (fan, columns) = self.members(set);
            return (Estimate { fan, edges, extent: 1.0, ..Estimate::default() }, columns);
        }
        let sets = self.term(set);
        let (total, mut found) = sample::follow(self.statistics.graph, &sets.sample, Some(label), &mut self.random);
        let fan = match (total, sets.sample.len()) {
            (_, 0) => {
                if label.var().is_some() {
                    1.0
                } else {
                    0.9
                }
            }
            (0, _) if self.is_live && set.measure.free.is_empty() => ROWS_TO_COME,
            (0, tried) => (0.5 / tried as f64)
                .min(if edges > 0.001 * self.statistics.edges(None) { edges } else { 1.0 } / sets.distinct),
            (total, tried) => total as f64 / tried as f64,
        };
        if found.is_empty() && label.var().is_none() {
            found = self.statistics.some_edges(&[Some(label)]);
            found.truncate(sample::SIZE);
        }
        let labels = Column::of(found.iter().map(|edge| edge.label.0).collect(), sets.distinct * fan);
        let mut members = Column::of(found.iter().map(|edge| edge.member.0).collect(), sets.distinct * fan);
        if found.iter().all(|edge| edge.member.index().is_some()) {
            members.distinct = members.distinct.min(self.statistics.sets().max(fan));
        }
        let extent = labels.distinct.min(fan).max(1.0);
        (
            Estimate { fan, edges, extent, ..Estimate::default() },
            vec![if let Value::Const(word) = label { Column::constant(word) } else { labels }, members],
        )
    }

    /// The labels and the members of a set that is built.
    fn members(&mut self, set: &Term) -> Table {
        let TermKind::Set(branches) = &set.kind else { return (2.0, vec![Column::unknown(2.0); 2]) };
        if let Some(known) = self.relations.get(&(set.id, 0)) {
            return known.clone();
        }
        let table = |branch: &crate::calculus::Branch| {
            (self.rule(&branch.guard).rows, vec![self.column(branch.label), self.term(&branch.member)])
        };
        let table = unite(branches.iter().map(table).collect(), 2);
        self.relations.entry((set.id, 0)).or_insert(table).clone()
    }

    fn rules(&mut self, rules: &[Rule], width: usize) -> Table {
        let table = |rule: &Rule| {
            let rows = self.rule(&rule.guard).rows;
            let column = |term: &Term| {
                let nodes = term.as_node().and_then(Value::var).and_then(|var| self.represented.get(&var).cloned());
                let own = self.term(term);
                nodes.map_or(own.clone(), |nodes| Column { distinct: own.distinct, ..nodes })
            };
            let columns: Vec<_> = rule.terms.iter().map(column).collect();
            (rows.min(columns.iter().map(|column| column.distinct).product()), columns)
        };
        unite(rules.iter().map(table).collect(), width)
    }

    fn relation(&mut self, relation: &Relation, part: usize) -> Table {
        if let Some(known) = self.relations.get(&(relation.id, part)) {
            return known.clone();
        }
        let width = relation.rules().next().map_or(0, |rule| rule.terms.len());
        let table = match &relation.kind {
            RelationKind::Solutions(rules) => self.rules(rules, width),
            RelationKind::Aggregation { aggregation, rules } => {
                let ((rows, columns), groups) = (self.rules(rules, width), self.combinations(&relation.measure.free));
                match (aggregation, columns.last()) {
                    (Aggregation::Count | Aggregation::Sum, _) | (_, None) => {
                        (1.0, vec![Column::unknown(groups.sqrt())])
                    }
                    (Aggregation::Least | Aggregation::Greatest, Some(values)) => {
                        (1.0, vec![Column { distinct: values.distinct.min(groups), ..values.clone() }])
                    }
                    (_, Some(values)) => {
                        (rows.min(1.0), vec![Column { distinct: values.distinct.min(groups), ..values.clone() }])
                    }
                }
            }
            RelationKind::Extremes { rules, .. } => {
                let (rows, columns) = self.rules(rules, width);
                (rows.min(columns.iter().rev().skip(1).map(|column| column.distinct).product()), columns)
            }
            RelationKind::Components(steps) => {
                let cyclic = self.statistics.nodes_on_cycles(steps);
                (cyclic, vec![Column::unknown(cyclic), Column::unknown(cyclic.sqrt())])
            }
            RelationKind::Applied { operation, rules } => {
                let table = self.rules(rules, width);
                self.applied(operation, table)
            }
            RelationKind::Fixpoint { variable, parts } if parts[part].sorts.is_some() => {
                self.group(*variable, parts);
                self.domains[&(*variable, part)].clone()
            }
            RelationKind::Fixpoint { variable, parts } => {
                for (index, part) in parts.iter().enumerate() {
                    // Of all pairs, a closure holds few.
                    let (rows, columns) = self.rules(&part.domain, part.width);
                    let widest = columns.iter().map(|column| column.distinct).fold(1.0, f64::max);
                    self.domains.insert((*variable, index), (rows.min(widest * widest.sqrt()), columns));
                }
                self.domains[&(*variable, part)].clone()
            }
            RelationKind::Current(variable) | RelationKind::Candidates(variable) => {
                self.domains.get(&(*variable, part)).cloned().unwrap_or((1.0, Vec::new()))
            }
        };
        self.relations.entry((relation.id, part)).or_insert(table).clone()
    }

    /// What an operation makes of some rows.
    fn applied(&self, operation: &Operation, (rows, mut columns): Table) -> Table {
        match operation {
            Operation::Top { .. } => {
                let limit =
                    columns[0].sample.first().and_then(|&it| self.statistics.labels.text(Label(it)).parse().ok());
                columns.push(Column::unknown(rows));
                (rows.min(limit.unwrap_or(rows)).max(1e-3), columns)
            }
            Operation::Optimum(optimum) => {
                columns.truncate(optimum.key);
                let rows = rows.min(columns.iter().map(|column| column.distinct).product());
                columns.push(Column::unknown(rows.sqrt()));
                (rows, columns)
            }
            Operation::Names(_) => (rows.min(columns[0].distinct), vec![columns[0].clone(); 2]),
            Operation::Simulation(_) => (0.5, Vec::new()),
        }
    }

    /// Guesses the rows of a group of rules. They look like those that it starts with, but a column that a recursive
    /// rule does not pass on may come to hold any set.
    fn group(&mut self, variable: Var, parts: &[Part]) {
        let sets = self.statistics.sets();
        for (index, part) in parts.iter().enumerate() {
            let (recursions, bases): (Vec<_>, Vec<_>) =
                part.rules.iter().cloned().partition(|rule| Measure::of(rule).free.contains(&variable));
            let (mut rows, mut columns) = self.rules(&bases, part.width);
            for (place, column) in columns.iter_mut().enumerate() {
                let passes_on = |rule: &Rule| {
                    rule.guard.reads().any(|(_, relation, row)| {
                        relation.kind == RelationKind::Current(variable)
                            && row.get(place).copied() == rule.terms[place].as_node()
                    })
                };
                if bases.is_empty() || !recursions.iter().all(passes_on) {
                    column.distinct = column.distinct.max(sets / 4.0);
                }
                rows = rows.max(column.distinct);
            }
            let most: f64 = columns.iter().map(|column| column.distinct).product();
            self.domains.insert((variable, index), ((GROWTH * rows).min(most), columns));
        }
    }

    /// The nodes of a term.
    fn term(&mut self, term: &Term) -> Column {
        match term.as_node() {
            Some(node) => self.column(node),
            None if term.as_atom().is_some() => self.members(term).1.swap_remove(0),
            None => Column::unknown(self.combinations(&term.measure.free)),
        }
    }

    /// Values that are the same for equal sets. For a set that is built, one of its members stands in.
    fn key(&mut self, term: &Term) -> Column {
        let (graph, rows) = (self.statistics.graph, self.combinations(&term.measure.free));
        let nodes = match term.as_node() {
            Some(node) => self.column(node),
            None => match self.members(term) {
                (fan, _) if fan > 1.5 => return Column::unknown(rows),
                (_, mut columns) => {
                    columns.swap_remove(usize::from(columns[1].sample.iter().any(|&member| member != 0)))
                }
            },
        };
        let words: Vec<_> = nodes.sample.iter().map(|&node| sample::fingerprint(graph, node)).collect();
        let seen = Column::of(words, nodes.distinct.min(rows));
        // The sample repeats the values that many rows have, which says nothing of how many sets are equal.
        let are_apart = seen.distinct >= Column::of(nodes.sample.to_vec(), nodes.distinct.min(rows)).distinct;
        Column { distinct: if are_apart { nodes.distinct.min(rows) } else { seen.distinct }, ..seen }
    }

    /// The share of sampled rows that pass a test, if there are any.
    fn share(&self, arguments: &[Value], passes: impl Fn(&[u64]) -> bool) -> Option<f64> {
        let columns: Vec<_> = arguments.iter().map(|&argument| self.column(argument)).collect();
        let (passed, tried) = sample::rows(&columns)
            .fold((0.0, 0.0), |(passed, tried), row| (passed + f64::from(passes(&row)), tried + 1.0));
        (tried > 0.0).then(|| f64::max(passed, 0.3) / tried)
    }

    fn test(&self, test: &Test, arguments: &[Value]) -> f64 {
        let text = |word: u64| self.statistics.labels.text(Label(word));
        let share = match test {
            Test::Same if arguments[1..] == [Value::EMPTY] => {
                Some(self.share(&arguments[..1], |row| row[0] == 0).unwrap_or(0.0))
            }
            Test::Same => Some(self.column(arguments[0]).overlap(&self.column(arguments[arguments.len() / 2]))),
            Test::Labels(test) => self.share(arguments, |row| test_labels(*test, &text(row[0]), &text(row[1]))),
            Test::Compare(order) => self.share(arguments, |row| {
                compare_values(&text(row[0]), &text(row[1])).is_some_and(|found| test_order(*order, found))
            }),
            Test::Number => Some(self.share(arguments, |row| Number::parse(&text(row[0])).is_some()).unwrap_or(1.0)),
            Test::Matches(pattern) if self.sampled <= SAMPLED_GOALS => {
                Regex::new(pattern).ok().and_then(|regex| self.share(arguments, |row| regex.is_match(&text(row[0]))))
            }
            _ => None,
        };
        share.unwrap_or(1.0 / 3.0)
    }

    /// How many results a function of texts has for each row, and which. The table of labels does not learn of them.
    fn text(&self, function: TextFunction, arguments: &[Value]) -> Table {
        let columns: Vec<_> = arguments.iter().map(|&argument| self.column(argument)).collect();
        let text = |word: u64| self.statistics.labels.text(Label(word));
        let pattern = columns.get(1).and_then(|column| column.sample.first()).filter(|_| takes_pattern(function));
        let regex = pattern.filter(|_| self.sampled <= SAMPLED_GOALS).and_then(|&word| Regex::new(&text(word)).ok());
        let (mut results, mut tried) = (Vec::new(), 0.0);
        for row in sample::rows(&columns) {
            let texts: Vec<String> = row.into_iter().map(text).collect();
            if texts.iter().all(|text| text.len() <= SAMPLED_BYTES) {
                let texts: Vec<&str> = texts.iter().map(String::as_str).collect();
                _ = apply_text(function, &texts, regex.as_ref(), |result| results.push(Label::likely(result).0));
                tried += 1.0;
            }
        }
        let fan = if tried > 0.0 { f64::max(results.len() as f64, 0.3) / tried } else { 1.0 };
        results.truncate(sample::SIZE);
        (fan, vec![Column::of(results, fan * columns.iter().map(|column| column.distinct).product::<f64>())])
    }

    fn compute(&self, function: Function, arguments: &[Value]) -> Column {
        let Statistics { graph, labels, .. } = self.statistics;
        let columns: Vec<_> = arguments.iter().map(|&argument| self.column(argument)).collect();
        let number = |word: u64| labels.with_text(Label(word), Number::parse).filter(Number::is_within_limit);
        let result = |row: Vec<u64>| match function {
            Function::Field => {
                Some(graph.labelled(Node(row[0]), Label(row[1])).first().map_or(0, |edge| edge.member.0))
            }
            Function::Normal => Some(row[0]),
            Function::Arithmetic(operation) => {
                Label::short(&calculate(operation, &number(row[0])?, &number(row[1])?)?.to_string())
                    .map(|label| label.0)
            }
            _ => None,
        };
        Column::of(
            sample::rows(&columns).filter_map(result).collect(),
            columns.iter().map(|column| column.distinct).product(),
        )
    }
}

fn unite(tables: Vec<Table>, width: usize) -> Table {
    let unite = |(rows, columns): Table, (more, others): Table| {
        (rows + more, columns.iter().zip(&others).map(|(own, other)| own.unite(other)).collect())
    };
    tables.into_iter().reduce(unite).unwrap_or_else(|| (0.0, vec![Column::unknown(1.0); width]))
}
