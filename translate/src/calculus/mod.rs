//! The core calculus: a set is a node or a union of comprehensions, and each comprehension is a flat [`Rule`].
//!
//! The goals of a rule have no order. Each says which variables it [reads](Piece::inputs) and which it
//! [produces](Piece::outputs) when it runs forwards, and the planner chooses how it does run.
//!
//! Terms, goals and relations are hash-consed, so a query is a DAG that is no larger than its declarations. No variable
//! is declared again inside its own scope, and a conjunction is [opened](Calculus::open) with new variables before it
//! joins another.

mod free;
mod goals;
mod paths;
mod print;
mod rename;
mod sorts;
mod traverse;

use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use hyperset_frontend::ir::{Simulation, Span};

use crate::rules::{Aggregation, Function, Optimum, Test};
use crate::value::{Value, Var};
pub(crate) use free::{Measure, Syntax};
pub(crate) use goals::groups;
pub(crate) use paths::Path;
pub(crate) use print::show;
pub(crate) use sorts::{Provenance, Sort};
pub(crate) use traverse::Order;

/// The most pieces that a query may expand to.
pub(crate) const MAX_PIECES: u32 = 200_000;
/// The deepest that they may nest, with declared queries put in place.
pub(crate) const MAX_DEPTH: u32 = 10_000;

pub(crate) type Vars = BTreeSet<Var>;
pub(crate) type Term = Shared<TermKind>;
pub(crate) type Goal = Shared<GoalKind>;
pub(crate) type Relation = Shared<RelationKind>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum TermKind {
    Node(Value),
    /// The union of the branches.
    Set(Vec<Branch>),
    /// The set that `vertex` stands for in a graph whose arcs are rows of label (as an atom), source and target.
    Decorate {
        arcs: Vec<Rule>,
        vertex: Term,
    },
    /// One of several mutually recursive functions, applied. Their bodies call each other through `group`.
    Unfold {
        group: Var,
        functions: Vec<(Var, Term)>,
        function: usize,
        argument: Term,
    },
    Recur {
        group: Var,
        function: usize,
        argument: Term,
    },
}

/// `{ label: member | guard }`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Branch {
    pub guard: Conjunction,
    pub label: Value,
    pub member: Term,
}

/// `terms :- guard`: a tuple of sets for each solution of the guard.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Rule {
    pub guard: Conjunction,
    pub terms: Vec<Term>,
}

/// There are values of `locals` for which all goals hold. The default is `true`.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Conjunction {
    pub locals: Vec<Var>,
    pub goals: Vec<Goal>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum GoalKind {
    /// The edge is there, as stored or built. This is not membership up to equality.
    In {
        set: Term,
        label: Value,
        member: Var,
    },
    /// A walk that matches the path leads from the one node to the other.
    Path {
        from: Term,
        path: Path,
        to: Var,
    },
    /// `columns` are a row of one part of the relation.
    Of {
        relation: Relation,
        part: usize,
        columns: Vec<Value>,
    },
    Not(Conjunction),
    /// The same as `Not`, of an exception that the other goals of the rule make unlikely.
    Unless(Conjunction),
    /// One of them holds; `false` if there are none.
    Any(Vec<Conjunction>),
    /// The sets are bisimilar, or with `holds` false are not.
    Equal {
        sides: [Term; 2],
        holds: bool,
    },
    /// The words that are the same just for equal sets, among those of this [height](Sort::height) at most.
    Key {
        term: Term,
        height: u32,
        key: Vec<Value>,
    },
    Empty(Value),
    Test {
        test: Test,
        arguments: Vec<Value>,
        holds: bool,
    },
    Compute {
        function: Function,
        arguments: Vec<Value>,
        result: Value,
    },
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum RelationKind {
    /// The rows of some rules, computed once for all who use them.
    Solutions(Vec<Rule>),
    /// One value for all the distinct rows.
    Aggregation { aggregation: Aggregation, rules: Vec<Rule> },
    /// For each value of the other columns, the greatest or least number in the last, and the greatest or least text.
    Extremes { greatest: bool, rules: Vec<Rule> },
    /// Each class of stored sets that lies on a cycle of these steps, with a name for its strongly connected component.
    Components(Path),
    /// A function of all the rows.
    Applied { operation: Operation, rules: Vec<Rule> },
    /// The inflationary fixpoint of a `recursion`, with a part for each branch of the set that it filters. Or the least
    /// fixpoint of a group of rules, with a part for each relation.
    Fixpoint { variable: Var, parts: Vec<Part> },
    /// What the fixpoint with this variable holds so far.
    Current(Var),
    /// The domain of the fixpoint with this variable.
    Candidates(Var),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    /// Of rows with a limit or `{}`, sort keys and then a member: those that lie within the limit. If they are
    /// `numbered`, the limit is on places, and each row gets its place as a further column.
    Top {
        descending: Arc<[bool]>,
        numbered: bool,
    },
    Optimum(Optimum),
    /// Of rows of one node: each with the node that stands for it in this [universe](Sort::universe).
    Names(Var),
    /// Of one pair of sets: a row without columns if the second simulates the first.
    Simulation(Simulation),
}

/// The rows of `domain` join the part when `rules` give them. The rules give no others.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Part {
    pub width: usize,
    pub domain: Vec<Rule>,
    /// In a group of rules there is no domain, and equal sets in a column are the same word. These are their sorts.
    pub sorts: Option<Vec<Rc<Sort>>>,
    pub rules: Vec<Rule>,
}

/// A hash-consed piece of syntax, which compares by identity.
pub(crate) struct Shared<T>(Rc<Piece<T>>);

pub(crate) struct Piece<T> {
    pub id: u32,
    pub kind: T,
    pub measure: Measure,
    /// The text that first gave rise to it.
    pub span: Option<Span>,
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Shared(Rc::clone(&self.0))
    }
}

impl<T> Deref for Shared<T> {
    type Target = Piece<T>;
    fn deref(&self) -> &Piece<T> {
        &self.0
    }
}

impl<T> PartialEq for Shared<T> {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl<T> Eq for Shared<T> {}

impl<T> Hash for Shared<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

/// Makes pieces and variables.
#[derive(Default)]
pub(crate) struct Calculus {
    terms: HashMap<TermKind, Term>,
    goals: HashMap<GoalKind, Goal>,
    relations: HashMap<RelationKind, Relation>,
    tally: Tally,
    /// The sort of each variable, by its number, and of the terms that were asked about.
    variables: Vec<Rc<Sort>>,
    sorts: HashMap<u32, Rc<Sort>>,
    /// The variables that name a group of recursive functions.
    pub groups: Vars,
    /// Those that name a fixpoint.
    pub fixpoints: Vars,
    /// Whether a variable was replaced by the representative of its class, so that sorts may name too few seeds.
    pub has_representatives: bool,
    /// Whether any sort has a universe.
    pub has_universes: bool,
    /// The text being translated.
    pub span: Option<Span>,
}

#[derive(Default)]
struct Tally {
    pieces: u32,
    depth: u32,
}

impl Tally {
    fn intern<T: Syntax + Clone + Eq + Hash>(
        &mut self,
        table: &mut HashMap<T, Shared<T>>,
        kind: T,
        span: Option<Span>,
    ) -> Shared<T> {
        let make = |kind: &T| {
            let mut measure = Measure::of(kind);
            measure.size = measure.size.saturating_add(1);
            measure.depth += 1;
            self.pieces += 1;
            self.depth = self.depth.max(measure.depth);
            Shared(Rc::new(Piece { id: self.pieces, kind: kind.clone(), measure, span }))
        };
        table.entry(kind).or_insert_with_key(make).clone()
    }
}

impl Calculus {
    /// Whether a limit is passed. From then on the translation only unwinds, and its result is thrown away.
    pub fn is_exhausted(&self) -> bool {
        self.tally.pieces > MAX_PIECES || self.tally.depth > MAX_DEPTH || self.variables.len() > 4 * MAX_PIECES as usize
    }

    pub fn note_depth(&mut self, depth: usize) {
        self.tally.depth = self.tally.depth.max(depth as u32);
    }

    /// A new variable for nodes of a sort.
    pub fn declare(&mut self, sort: impl Into<Rc<Sort>>) -> Var {
        self.variables.push(sort.into());
        Var(self.variables.len() as u32 - 1)
    }

    /// A new variable for a label, or for a word that is no node.
    pub fn fresh(&mut self) -> Var {
        self.declare(Sort::default())
    }

    pub fn term(&mut self, kind: TermKind) -> Term {
        self.tally.intern(&mut self.terms, kind, self.span)
    }

    pub fn goal(&mut self, kind: GoalKind) -> Goal {
        self.tally.intern(&mut self.goals, kind, self.span)
    }

    pub fn relation(&mut self, kind: RelationKind) -> Relation {
        self.tally.intern(&mut self.relations, kind, self.span)
    }

    /// The conjunction of one goal.
    pub fn only(&mut self, kind: GoalKind) -> Conjunction {
        Conjunction { locals: Vec::new(), goals: vec![self.goal(kind)] }
    }

    pub fn node(&mut self, value: impl Into<Value>) -> Term {
        self.term(TermKind::Node(value.into()))
    }

    /// The rule that gives these variables.
    pub fn rule(&mut self, guard: Conjunction, columns: &[Var]) -> Rule {
        Rule { guard, terms: columns.iter().map(|&column| self.node(column)).collect() }
    }

    pub fn empty(&mut self) -> Term {
        self.term(TermKind::Set(Vec::new()))
    }

    pub fn singleton(&mut self, label: Value, member: Term) -> Term {
        self.term(TermKind::Set(vec![Branch { guard: Conjunction::default(), label, member }]))
    }

    pub fn atom(&mut self, label: Value) -> Term {
        let empty = self.empty();
        self.singleton(label, empty)
    }

    /// `{ label: x | label: x in set }`, with a new variable for the label if none is given.
    pub fn edges(&mut self, set: &Term, label: Option<Value>) -> Branch {
        let sort = self.sort(set).members(label);
        self.edges_to(set, label, sort)
    }

    /// The same, where the members are known to be of a sort.
    pub fn edges_to(&mut self, set: &Term, label: Option<Value>, sort: Sort) -> Branch {
        let member = self.declare(sort);
        let mut locals = vec![member];
        let label = label.unwrap_or_else(|| {
            locals.push(self.fresh());
            locals[1].into()
        });
        let goals = vec![self.goal(GoalKind::In { set: set.clone(), label, member })];
        Branch { guard: Conjunction { locals, goals }, label, member: self.node(member) }
    }

    /// The branches of any set, as they stand.
    pub fn branches(&mut self, set: &Term) -> Vec<Branch> {
        match &set.kind {
            TermKind::Set(branches) => branches.clone(),
            _ => vec![self.edges(set, None)],
        }
    }

    /// Whether the value of a recursive call is in it, so that it may be put together but never looked into.
    pub fn recurs(&self, measure: &Measure) -> bool {
        !self.groups.is_disjoint(&measure.free)
    }

    /// Whether it reads a fixpoint that is still being computed.
    pub fn iterates(&self, measure: &Measure) -> bool {
        !self.fixpoints.is_disjoint(&measure.free)
    }
}

impl Conjunction {
    pub fn is_true(&self) -> bool {
        self.goals.is_empty()
    }

    pub fn is_false(&self) -> bool {
        self.goals.iter().any(|goal| matches!(&goal.kind, GoalKind::Any(choices) if choices.is_empty()))
    }

    /// Whether it has exactly one solution, whatever its free variables are.
    pub fn is_total(&self) -> bool {
        let mut open: Vars = self.locals.iter().copied().collect();
        let takes = |output: &Value| output.var().is_some_and(|var| open.remove(&var));
        self.goals.iter().all(|goal| goal.is_total())
            && self.goals.iter().flat_map(|goal| goal.outputs()).collect::<Vec<_>>().iter().all(takes)
    }

    /// Both. `other` may use the locals of this one, but must not declare them.
    pub fn and(mut self, other: Conjunction) -> Conjunction {
        self.locals.extend(other.locals);
        for goal in other.goals {
            if !self.goals.contains(&goal) {
                self.goals.push(goal);
            }
        }
        self
    }
}

impl Rule {
    /// The rule with no columns, which says whether the guard holds.
    pub fn test(guard: Conjunction) -> Rule {
        Rule { guard, terms: Vec::new() }
    }

    /// The variables of its columns.
    pub fn head(&self) -> Vars {
        Measure::of(&self.terms[..]).free
    }
}

impl Branch {
    /// The branch with `guard` in front of its own.
    pub fn under(self, guard: &Conjunction) -> Branch {
        Branch { guard: guard.clone().and(self.guard), ..self }
    }

    /// If the branch takes all members of a set for each solution of the rest of its guard: that rest, and the set.
    pub fn as_union(&self) -> Option<(Conjunction, Term)> {
        let (Value::Var(label), TermKind::Node(Value::Var(member))) = (self.label, &self.member.kind) else {
            return None;
        };
        let own = [label, *member];
        let mentions = |free: &Vars| own.iter().any(|var| free.contains(var));
        let (users, goals): (Vec<_>, _) =
            self.guard.goals.iter().cloned().partition(|goal| mentions(&goal.measure.free));
        let [user] = &users[..] else { return None };
        let GoalKind::In { set, label: found_label, member: found } = &user.kind else { return None };
        let is_whole = (*found_label, found) == (self.label, member)
            && own.iter().all(|var| self.guard.locals.contains(var))
            && !mentions(&set.measure.free);
        let locals = self.guard.locals.iter().filter(|var| !own.contains(var)).copied().collect();
        is_whole.then(|| (Conjunction { locals, goals }, set.clone()))
    }
}

impl Piece<TermKind> {
    pub fn as_node(&self) -> Option<Value> {
        if let TermKind::Node(node) = self.kind { Some(node) } else { None }
    }

    pub fn is_empty_set(&self) -> bool {
        matches!(&self.kind, TermKind::Set(branches) if branches.is_empty())
    }

    /// The one branch of a set that always has exactly one member.
    pub fn as_singleton(&self) -> Option<&Branch> {
        match &self.kind {
            TermKind::Set(branches) if branches.len() == 1 && branches[0].guard.is_total() => Some(&branches[0]),
            _ => None,
        }
    }

    /// The members of an enumeration with distinct constant labels, sorted by label.
    pub fn as_record(&self) -> Option<Vec<(Value, Term)>> {
        let TermKind::Set(branches) = &self.kind else { return None };
        let field = |branch: &Branch| {
            (branch.guard.is_true() && branch.label.var().is_none()).then(|| (branch.label, branch.member.clone()))
        };
        let mut fields = branches.iter().map(field).collect::<Option<Vec<_>>>()?;
        fields.sort_by_key(|field| field.0);
        fields.windows(2).all(|pair| pair[0].0 != pair[1].0).then_some(fields)
    }
}
