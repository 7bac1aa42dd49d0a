//! The order of a rule's literals: from each possible start, greedily, and the cheapest of those.

use hyperset_translate::rules::{Function, Literal, Predicate, RelationId, Rule, Test};
use hyperset_translate::{Program, Value};

use super::Mode;
use super::flow::Vars;
use super::statistics::Statistics;

/// The share of rows that is taken to pass a filter.
const SELECTIVITY: f64 = 0.5;
/// The most starts that are tried.
const MAX_STARTS: usize = 16;

#[derive(Clone, Default)]
pub(super) struct Order {
    /// The literal whose rows the rule starts from, if not from the one empty row.
    pub start: Option<usize>,
    pub moves: Vec<Move>,
    /// The estimated number of solutions.
    pub rows: f64,
    cost: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Move {
    pub literal: usize,
    /// Look an edge up by its member.
    pub backward: bool,
    /// Whether one row at most comes out for each row in.
    pub is_function: bool,
    /// The estimated rows out for each row in.
    fan: f64,
}

pub(super) struct Orderer<'p> {
    pub program: &'p Program,
    pub mode: Mode,
    pub statistics: Statistics<'p>,
    /// The estimated size of each relation.
    pub sizes: Vec<f64>,
}

impl Orderer<'_> {
    /// `depth` tells how many loops a relation changes in. A rule starts from one that changes most often.
    pub fn order(&self, rule: &Rule, depth: impl Fn(RelationId) -> usize) -> Order {
        let depth_of = |literal: &Literal| match literal.predicate {
            Predicate::In(relation) => depth(relation),
            _ => 0,
        };
        let deepest = rule.body.iter().map(depth_of).max().unwrap_or(0);
        let can_start = |literal: &Literal| match literal.predicate {
            Predicate::In(_) => depth_of(literal) == deepest,
            Predicate::Edge => deepest == 0 && self.mode == Mode::Incremental && self.may_scan(rule, literal),
            _ => false,
        };
        let starts = (0..rule.body.len()).filter(|&place| can_start(&rule.body[place])).map(Some);
        let from_nothing = (deepest == 0).then_some(None);
        let orders =
            starts.take(MAX_STARTS).chain(from_nothing).filter_map(|start| self.order_from(rule, start, Vars::new()));
        orders.min_by(|a, b| a.cost.total_cmp(&b.cost)).expect("lowering binds each variable before it is needed")
    }

    /// Whether an edge literal can do without its set being known. Only the index of one label holds that of an atom.
    fn may_scan(&self, rule: &Rule, edge: &Literal) -> bool {
        let (set, label) = (edge.arguments[0], edge.arguments[1]);
        set.var().is_some() && (rule.body.len() == 1 || self.statistics.fan_in(label).is_some())
    }

    pub fn order_from(&self, rule: &Rule, start: Option<usize>, mut bound: Vars) -> Option<Order> {
        let mut order = Order { start, rows: 1.0, ..Order::default() };

        if let Some(literal) = start.map(|start| &rule.body[start]) {
            order.rows = match literal.predicate {
                Predicate::In(relation) => self.sizes[relation.0],
                _ => self.statistics.edges(literal.arguments[1]),
            };
            order.cost = order.rows;
            bound.extend(literal.vars());
        }
        let mut waiting: Vec<usize> = (0..rule.body.len()).filter(|&place| Some(place) != start).collect();
        while !waiting.is_empty() {
            let rank = |next: &Move| (can_fault(&rule.body[next.literal]), next.fan);
            let moves = waiting.iter().filter_map(|&place| self.next_move(rule, place, &bound, order.rows));
            let best = moves.min_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal))?;
            let literal = &rule.body[best.literal];
            order.rows = (order.rows * best.fan).clamp(1.0, 1e18);
            order.cost += order.rows;
            if let Predicate::In(relation) = literal.predicate {
                order.cost += 2.0 * self.sizes[relation.0];
            }
            bound.extend(literal.vars());
            waiting.retain(|&place| place != best.literal);
            order.moves.push(best);
        }
        Some(order)
    }

    /// What taking a literal now would do, if it can be taken.
    fn next_move(&self, rule: &Rule, place: usize, bound: &Vars, rows: f64) -> Option<Move> {
        let literal = &rule.body[place];
        let arguments = &literal.arguments[..];
        let knows = |value: &Value| value.var().is_none_or(|var| bound.contains(&var));
        let is_function = self.program.is_function(literal, knows);
        let forward = |fan| Some(Move { literal: place, backward: false, is_function, fan });
        let is_filter = arguments.iter().all(knows);

        match literal.predicate {
            Predicate::Test(..) if is_filter => forward(SELECTIVITY * 0.9),
            Predicate::Edge => {
                let [set, label, member] = [arguments[0], arguments[1], arguments[2]];
                let out = knows(&set).then(|| self.statistics.fan_out(set, label));
                let back = self.statistics.fan_in(label).filter(|_| knows(&member));
                let backward = back.is_some_and(|back| out.is_none_or(|out| back < out));
                let anywhere = || self.may_scan(rule, literal).then(|| self.statistics.edges(label));
                let fan = if backward { back } else { out.or_else(anywhere) }?;
                let is_scan_of_all = out.is_none() && label.var().is_some() && self.mode == Mode::Incremental;
                (!is_scan_of_all).then_some(Move {
                    literal: place,
                    backward,
                    is_function,
                    fan: if is_filter { fan.min(2.0) * SELECTIVITY } else { fan },
                })
            }
            _ if is_filter => forward(SELECTIVITY),
            Predicate::Class | Predicate::KeyIn(_) | Predicate::Compute(_) if is_function => forward(0.99),
            Predicate::In(relation) => {
                let size = self.sizes[relation.0];
                let is_joined = literal.vars().any(|var| bound.contains(&var));

                // A product comes last even where a guess makes it look small.
                forward(if is_function {
                    1.0
                } else if is_joined {
                    (size / rows).clamp(1.0, 100.0)
                } else {
                    size.max(101.0)
                })
            }
            _ => None,
        }
    }
}

/// A number too large to compute with must not fail a query whose other conditions drop it.
fn can_fault(literal: &Literal) -> bool {
    matches!(literal.predicate, Predicate::Test(Test::Number, _) | Predicate::Compute(Function::Arithmetic(_)))
}
