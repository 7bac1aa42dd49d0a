//! A checked query to the core calculus, simplified on the way.
//!
//! The query is evaluated symbolically: each variable stands for a core term, so a binder over a comprehension is
//! unnested and a call is its body. A call is evaluated once for the same arguments. No law looks at a name.

mod columns;
mod equality;
mod forms;
mod formulas;
mod functions;
mod members;
mod order;
mod paths;
mod recursion;
mod rules;
mod terms;

use foldhash::HashMap;
use hyperset_frontend::ir;
use hyperset_model::{Graph, Label, Labels, Node};

use crate::calculus::{Branch, Calculus, Conjunction, Term};
use crate::value::{Value, Var};

/// What a variable of the query stands for.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Meaning {
    Set(Term),
    Label(Value),
    Truth(Conjunction),
}

pub(crate) struct Simplifier<'q> {
    calculus: &'q mut Calculus,
    query: &'q ir::Query,
    sources: &'q [Node],
    labels: &'q Labels,
    /// The data, if the plan may count on what is true of it now.
    facts: Option<&'q Graph>,
    variables: HashMap<ir::Var, Meaning>,
    groups: HashMap<u32, Var>,
    calls: HashMap<(usize, Vec<Meaning>), Meaning>,
    /// How many copies of the text at hand the binders around it have made.
    copies: usize,
    /// How many calls are being evaluated.
    call_depth: usize,
}

/// The query as a set. A formula becomes a set that has a member exactly when it holds. If the query has an order
/// and `shows_keys`, each member lies in a record with its sort keys.
pub(crate) fn simplify(
    calculus: &mut Calculus,
    query: &ir::Query,
    sources: &[Node],
    labels: &Labels,
    facts: Option<&Graph>,
    shows_keys: bool,
) -> Term {
    let mut simplifier = Simplifier {
        calculus,
        query,
        sources,
        labels,
        facts,
        variables: <_>::default(),
        groups: <_>::default(),
        calls: <_>::default(),
        copies: 1,
        call_depth: 0,
    };
    match &query.body {
        ir::Body::Set(ir::Term::Ordered(collect, ordering)) => simplifier.ordered(collect, ordering, shows_keys),
        ir::Body::Set(term) => simplifier.term(term),
        ir::Body::Boolean(formula) => {
            let guard = simplifier.formula(formula);
            let (label, member) = (simplifier.text("true"), simplifier.calculus.empty());
            simplifier.set(vec![Branch { guard, label, member }])
        }
    }
}

impl Simplifier<'_> {
    fn text(&self, text: &str) -> Value {
        Value::Const(self.labels.intern(text).0)
    }

    fn text_of(&self, value: Value) -> Option<String> {
        match value {
            Value::Const(word) => Some(self.labels.text(Label(word))),
            Value::Var(_) => None,
        }
    }

    fn label(&self, label: &ir::Label) -> Value {
        match label {
            ir::Label::Text(text, _) => self.text(text),
            ir::Label::Var(var) => match &self.variables[var] {
                Meaning::Label(value) => *value,
                _ => unreachable!("the front end checks that a label variable is one"),
            },
        }
    }

    fn call(&mut self, index: usize, arguments: &[ir::Argument]) -> Meaning {
        let meaning = |argument: &ir::Argument| match argument {
            ir::Argument::Set(term) => Meaning::Set(self.term(term)),
            ir::Argument::Label(label) => Meaning::Label(self.label(label)),
        };
        let key = (index, arguments.iter().map(meaning).collect::<Vec<_>>());
        if let Some(result) = self.calls.get(&key) {
            return result.clone();
        }
        let definition = &self.query.definitions[index];
        self.variables.extend(definition.parameters.iter().copied().zip(key.1.iter().cloned()));
        self.call_depth += 1;
        self.calculus.note_depth(self.call_depth);
        let result = match &definition.body {
            ir::Body::Set(term) => Meaning::Set(self.term(term)),
            ir::Body::Boolean(formula) => Meaning::Truth(self.formula(formula)),
        };
        self.call_depth -= 1;
        self.calls.insert(key, result.clone());
        result
    }

    /// Runs `work`, ascribing what it makes to `span`, unless that lies in a text other than the one that called it.
    fn at<T>(&mut self, span: ir::Span, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.calculus.span;
        if self.call_depth == 0 || outer.is_some_and(|outer| outer.text == span.text) {
            self.calculus.span = Some(span);
        }
        let result = work(self);
        self.calculus.span = outer;
        result
    }

    /// Calls `body` for each way to bind the binders, with the guard under which that way is taken. `head` is the
    /// label that the members will be put under.
    fn bind(
        &mut self,
        binders: &[ir::Binder],
        head: Option<&ir::Label>,
        guard: Conjunction,
        body: &mut dyn FnMut(&mut Self, Conjunction),
    ) {
        let Some((binder, rest)) = binders.split_first() else { return body(self, guard) };
        let branches = self.binder_branches(binder, head);
        let outer = self.copies;
        self.copies *= branches.len().max(1);
        for branch in branches {
            self.assign(binder, &branch);
            self.bind(rest, head, guard.clone().and(branch.guard), body);
        }
        self.copies = outer;
    }

    fn binder_branches(&mut self, binder: &ir::Binder, head: Option<&ir::Label>) -> Vec<Branch> {
        // A label that the text does not name can only be passed on to the head, as `separate` does.
        let is_passed_on =
            matches!((&binder.label, head), (ir::Label::Var(own), Some(ir::Label::Var(head))) if own == head);
        self.at(binder.span, |this| {
            let is_unread = this.is_anonymous(&binder.label) && !is_passed_on;
            let set = if is_unread { this.unlabelled(&binder.set) } else { this.term(&binder.set) };
            let filter = matches!(binder.label, ir::Label::Text(..)).then(|| this.label(&binder.label));
            this.members_for(binder, &set, filter)
        })
    }

    fn is_anonymous(&self, label: &ir::Label) -> bool {
        matches!(label, ir::Label::Var(var) if &*self.query.variables[var.0 as usize] == "_")
    }

    fn assign(&mut self, binder: &ir::Binder, branch: &Branch) {
        if let ir::Label::Var(var) = binder.label {
            self.variables.insert(var, Meaning::Label(branch.label));
        }
        self.variables.insert(binder.member, Meaning::Set(branch.member.clone()));
    }
}
