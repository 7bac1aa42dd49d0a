//! Random well-formed programs, and data that they often match.

use fastrand::Rng;

use super::syntax::{Group, Item, Mode, Pattern, Program, Query, Rule, Sub, Tag, Term, Test, Variable};
use crate::generate::data::{Data, Edge, Member, Update};
use crate::generate::{ATOMS, chance, pick};

/// The longest text of a program without its cycle. Longer ones take seconds to plan in a debug build.
const MAX_TEXT: usize = 280;

const TAGS: &[&str] = &["a", "a", "a", "a", "b", "b", "c", "c", "ab", "0", "1"];
const REGEXES: &[Tag] = &[
    Tag::Regex(".*", |_| true),
    Tag::Regex("a|b", |label| matches!(label, "a" | "b")),
    Tag::Regex(r"[0-9]+", |label| label.bytes().all(|byte| byte.is_ascii_digit())),
    Tag::Regex("[^0]+", |label| !label.contains('0')),
];

/// Records that link to each other. Most have lists among them too, and sets that one edge keeps from being lists.
pub fn data(rng: &mut Rng) -> Data {
    let mut data = if chance(rng, 70) { Data::records(rng) } else { Data::random(rng) };
    let lists: Vec<_> = (0..pick(rng, &[0, 0, 2, 3, 4])).map(|number| format!("nl{number}")).collect();
    data.names.extend(lists.clone());
    let names: Vec<_> = data.names.iter().filter(|name| name.starts_with(['n', 'w'])).cloned().collect();
    for list in &lists {
        let mut labels = ["0", "1", "2"][..rng.usize(1..4)].to_vec();
        labels.extend(chance(rng, 25).then(|| pick(rng, &["0", "2", "3", "a"])));
        for label in labels {
            let named = Member::Named(pick(rng, &names));
            let member = match rng.u32(..10) {
                0..3 => Member::Atom(pick(rng, ATOMS)),
                3..6 => Member::Inline(vec![(pick(rng, TAGS), named)]),
                6 => Member::Inline(vec![("c", Member::Atom(pick(rng, ATOMS)))]),
                7 => Member::Inline(Vec::new()),
                _ => named,
            };
            data.edges.insert(Edge { set: list.clone(), label, member });
        }
        for set in ["top".to_owned(), pick(rng, &names)] {
            data.edges.insert(Edge { set, label: pick(rng, &["a", "b"]), member: Member::Named(list.clone()) });
        }
    }
    data
}

/// Transactions, one of which often makes a new list. That may be the first, which changes a subscription's plan.
pub fn updates(rng: &mut Rng, data: &Data) -> Vec<Update> {
    let mut updates = Update::sequence(rng, data);
    if chance(rng, 60) {
        let slot = |label| Edge { set: "list".into(), label, member: Member::Named(pick(rng, &data.names)) };
        let mut insert = Vec::from(["0", "1"].map(slot));
        insert.push(Edge { set: "top".into(), label: "a", member: Member::Named("list".into()) });
        let at = rng.usize(..updates.len());
        updates[at].insert.extend(insert);
    }
    updates
}

/// Makes one rule.
struct Maker<'r> {
    rng: &'r mut Rng,
    variables: Variable,
    /// Those that every branch binds outside `not`, `without` and `optional`.
    plain: Vec<Variable>,
    /// Those that a head or a test may use.
    usable: Vec<Variable>,
}

/// Where a pattern stands.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Plain,
    Optional,
    /// Under `without`, or in one branch only.
    Hidden,
    Not,
}

pub fn program(rng: &mut Rng) -> Program {
    let (mut rules, mut heads) = (Vec::new(), Vec::new());
    if chance(rng, 15) {
        heads.push(cycle(rng, &mut rules));
    }
    loop {
        let more = Program(strata(rng, heads.clone()));
        if more.to_string().len() <= MAX_TEXT {
            return Program([rules, more.0].concat());
        }
    }
}

/// Goals, and rules on no cycle. They may read rules with these heads.
fn strata(rng: &mut Rng, mut heads: Vec<Term>) -> Vec<Rule> {
    let mut rules = Vec::new();
    for _ in 0..pick(rng, &[0, 0, 0, 1, 1, 2]) {
        let mut maker = Maker::new(rng);
        let query = maker.query(&heads);
        let head = maker.tagged(Tag::Label(["p", "q", "s"][heads.len()]), 2);
        heads.push(head.clone());
        rules.push(Rule { is_goal: false, head: Item::Plain(head), query });
    }
    for _ in 0..pick(rng, &[1, 1, 1, 2]) {
        let mut maker = Maker::new(rng);
        let query = maker.query(&heads);
        let head = if chance(maker.rng, 80) { Item::Plain(maker.tagged(Tag::Label("r"), 2)) } else { maker.item(2) };
        rules.push(Rule { is_goal: true, head, query });
    }
    // A pattern that reads every rule would close a cycle, so only goals have one.
    if let Some(goal) = rules.last_mut().filter(|_| !heads.is_empty() && chance(rng, 30)) {
        let mut maker = Maker::new(rng);
        goal.query = Query::Pattern(None, maker.pattern(2, Place::Plain));
        goal.head = maker.item(2);
    }
    rules
}

fn plain(pattern: Pattern) -> Sub {
    Sub { mode: Mode::Plain, position: None, pattern }
}

fn lone(variable: Variable) -> Pattern {
    Pattern::Variable(variable, None)
}

fn partial(label: &'static str, subs: Vec<Sub>) -> Pattern {
    Pattern::Tagged { tag: Tag::Label(label), is_ordered: false, is_total: false, subs }
}

/// The pattern that is spelt as a row.
fn as_pattern(term: &Term) -> Pattern {
    match *term {
        Term::Tagged { tag, is_ordered, ref items } => {
            let sub = |item: &Item| if let Item::Plain(term) = item { Some(plain(as_pattern(term))) } else { None };
            Pattern::Tagged { tag, is_ordered, is_total: true, subs: items.iter().filter_map(sub).collect() }
        }
        Term::Variable(variable) => lone(variable),
        Term::Aggregate(..) => unreachable!("a row has no aggregate"),
    }
}

/// Adds the rules of a transitive closure or the like, and gives one of its heads.
fn cycle(rng: &mut Rng, rules: &mut Vec<Rule>) -> Term {
    let (is_ordered, field) = pick(rng, &[(true, None), (true, None), (true, Some(true)), (false, Some(false))]);
    let tagged = |label, is_ordered, terms: Vec<Term>| Term::Tagged {
        tag: Tag::Label(label),
        is_ordered,
        items: terms.into_iter().map(Item::Plain).collect(),
    };
    let row = |label, a, b| {
        let column = |(name, variable)| match field {
            Some(is_ordered) => tagged(name, is_ordered, vec![Term::Variable(variable)]),
            None => Term::Variable(variable),
        };
        tagged(label, is_ordered, [("from", a), ("to", b)].map(column).into())
    };
    let named = |variable| {
        plain(Pattern::Tagged {
            tag: Tag::Label("c"),
            is_ordered: false,
            is_total: true,
            subs: vec![plain(lone(variable))],
        })
    };
    let step = match rng.u32(..4) {
        0 => Pattern::Variable(0, Some(partial("a", vec![plain(lone(1))]).into())),
        1 => Pattern::Tagged {
            tag: REGEXES[0],
            is_ordered: true,
            is_total: false,
            subs: vec![plain(lone(0)), plain(lone(1))],
        },
        _ => partial("a", vec![named(0), plain(partial("a", vec![named(1)]))]),
    };
    let read = |label, a, b| Query::Pattern(None, as_pattern(&row(label, a, b)));
    let mut add = |head, query| rules.push(Rule { is_goal: false, head: Item::Plain(head), query });
    add(row("edge", 0, 1), Query::Pattern(Some("db"), if rng.bool() { Pattern::Desc(step.into()) } else { step }));
    let mut join = Query::And(vec![read("path", 0, 1), read(pick(rng, &["edge", "edge", "path"]), 1, 2)]);
    join = match rng.u32(..5) {
        0 => Query::Where(join.into(), Test::Compare(Tag::Variable(0), "!=", Tag::Variable(2))),
        1 => Query::And(vec![join, Query::Not(read("edge", 2, 0).into())]),
        _ => join,
    };
    match rng.u32(..4) {
        0 => add(row("path", 0, 2), Query::Or(vec![read("edge", 0, 2), join])),
        1 => {
            add(row("path", 0, 1), Query::Or(vec![read("edge", 0, 1), read("back", 1, 0)]));
            add(row("back", 2, 0), join);
        }
        _ => {
            add(row("path", 0, 1), read("edge", 0, 1));
            add(row("path", 0, 2), join);
        }
    }
    row("path", 0, 1)
}

impl<'r> Maker<'r> {
    fn new(rng: &'r mut Rng) -> Self {
        Maker { rng, variables: 0, plain: Vec::new(), usable: Vec::new() }
    }

    /// A query on the data, and on rules with these heads.
    fn query(&mut self, heads: &[Term]) -> Query {
        let mut parts = vec![self.source(heads, Place::Plain)];
        if chance(self.rng, 20) {
            parts.push(self.source(heads, Place::Plain));
        }
        if chance(self.rng, 15) {
            let choices = [(); 2].map(|()| self.source(heads, Place::Hidden));
            parts.push(Query::Or(choices.into()));
        } else if chance(self.rng, 10) {
            let variable = self.variable(Place::Optional, true);
            let choices =
                [("b", Mode::Plain), ("ab", pick(self.rng, &[Mode::Plain, Mode::Optional]))].map(|(label, mode)| {
                    let sub = Sub { mode, ..plain(partial(label, vec![plain(lone(variable))])) };
                    Query::Pattern(Some("db"), partial("a", vec![sub]))
                });
            parts.push(Query::Or(choices.into()));
        }
        if chance(self.rng, 15) {
            parts.push(Query::Not(self.source(heads, Place::Not).into()));
        }
        self.rng.shuffle(&mut parts);
        let query = Query::And(parts);
        if chance(self.rng, 25) { Query::Where(query.into(), self.test(2)) } else { query }
    }

    fn source(&mut self, heads: &[Term], place: Place) -> Query {
        if !heads.is_empty() && chance(self.rng, 80) {
            let head = pick(self.rng, heads);
            return Query::Pattern(None, self.resembling(&head, place));
        }
        let pattern =
            if chance(self.rng, 70) { self.brackets(Tag::Label("a"), 2, place) } else { self.pattern(3, place) };
        Query::Pattern(Some(if chance(self.rng, 95) { "db" } else { "g" }), pattern)
    }

    /// A pattern that some terms of a head may match.
    fn resembling(&mut self, term: &Term, place: Place) -> Pattern {
        let Term::Tagged { tag: tag @ Tag::Label(_), is_ordered, ref items } = *term else {
            return self.pattern(0, place);
        };
        let (is_total, mut subs) = (chance(self.rng, 50), Vec::new());
        for item in items {
            let (Item::Plain(term) | Item::Optional(term) | Item::Group(Group { term, .. })) = item;
            if is_total || chance(self.rng, 70) {
                subs.push(plain(self.resembling(term, place)));
            }
        }
        Pattern::Tagged { tag, is_ordered: is_ordered && chance(self.rng, 80), is_total, subs }
    }

    fn variable(&mut self, place: Place, is_new: bool) -> Variable {
        if !is_new && !self.plain.is_empty() && (place == Place::Not || chance(self.rng, 15)) {
            return pick(self.rng, &self.plain);
        }
        self.variables += 1;
        self.plain.extend((place == Place::Plain).then_some(self.variables));
        self.usable.extend(matches!(place, Place::Plain | Place::Optional).then_some(self.variables));
        self.variables
    }

    fn pattern(&mut self, depth: usize, place: Place) -> Pattern {
        let may_bind = place != Place::Not || !self.plain.is_empty();
        match self.rng.u32(..20) {
            0..17 if depth == 0 && may_bind => lone(self.variable(place, false)),
            _ if depth == 0 => Pattern::Tagged {
                tag: Tag::Label(pick(self.rng, ATOMS)),
                is_ordered: false,
                is_total: true,
                subs: Vec::new(),
            },
            0..4 if may_bind => lone(self.variable(place, false)),
            4..6 if may_bind => Pattern::Variable(self.variable(place, false), Some(self.pattern(depth, place).into())),
            6..8 => Pattern::Desc(self.pattern(depth, place).into()),
            choice => {
                let tag = match choice {
                    8..10 if may_bind => Tag::Variable(self.variable(place, false)),
                    10..12 => pick(self.rng, REGEXES),
                    _ => Tag::Label(pick(self.rng, TAGS)),
                };
                self.brackets(tag, depth, place)
            }
        }
    }

    fn brackets(&mut self, tag: Tag, depth: usize, place: Place) -> Pattern {
        let (is_ordered, is_total) = (chance(self.rng, 20), chance(self.rng, 35));
        let counts: &[usize] = if depth == 1 { &[0, 1, 1, 1, 1, 2] } else { &[1, 1, 2, 2, 2, 3] };
        let sub = |this: &mut Self| {
            let mode =
                pick(this.rng, &[Mode::Plain, Mode::Plain, Mode::Plain, Mode::Plain, Mode::Optional, Mode::Without]);
            let place = match (place, mode) {
                (Place::Plain, Mode::Optional) => Place::Optional,
                (Place::Plain | Place::Optional, Mode::Without) => Place::Hidden,
                _ => place,
            };
            let position = chance(this.rng, if is_ordered { 15 } else { 4 }).then(|| this.rng.usize(1..4));
            Sub { mode, position, pattern: this.pattern(depth - 1, place) }
        };
        let subs = (0..pick(self.rng, counts)).map(|_| sub(self)).collect();
        Pattern::Tagged { tag, is_ordered, is_total, subs }
    }

    fn operand(&mut self, percent: u32) -> Tag {
        let variable = self.rng.choice(&self.usable).filter(|_| chance(self.rng, percent));
        variable.map_or_else(|| Tag::Label(pick(self.rng, ATOMS)), |&variable| Tag::Variable(variable))
    }

    fn test(&mut self, depth: usize) -> Test {
        match self.rng.u32(..10) {
            0 | 1 if depth > 0 => Test::Not(self.test(depth - 1).into()),
            2 if depth > 0 => Test::And(self.test(depth - 1).into(), self.test(depth - 1).into()),
            3 if depth > 0 => Test::Or(self.test(depth - 1).into(), self.test(depth - 1).into()),
            _ => Test::Compare(
                self.operand(100),
                pick(self.rng, &["=", "!=", "!=", "<", "<=", ">", ">="]),
                self.operand(40),
            ),
        }
    }

    fn tagged(&mut self, tag: Tag, depth: usize) -> Term {
        let items = (0..pick(self.rng, &[1, 1, 2, 2, 3])).map(|_| self.item(depth - 1)).collect();
        Term::Tagged { tag, is_ordered: chance(self.rng, 40), items }
    }

    fn term(&mut self, depth: usize) -> Term {
        match (self.rng.u32(..20), self.operand(95)) {
            (0..2, tag) if depth > 0 => self.tagged(tag, depth),
            (2..7, _) if depth > 0 => self.tagged(Tag::Label("k"), depth),
            (7..10, _) => {
                Term::Aggregate(pick(self.rng, &["count", "count", "sum", "min", "max"]), self.group(0).into())
            }
            (_, Tag::Variable(variable)) => Term::Variable(variable),
            (_, tag) => Term::Tagged { tag, is_ordered: false, items: Vec::new() },
        }
    }

    fn item(&mut self, depth: usize) -> Item {
        match self.rng.u32(..10) {
            0..3 => Item::Group(self.group(depth)),
            3 | 4 => Item::Optional(self.term(depth)),
            _ => Item::Plain(self.term(depth)),
        }
    }

    fn group(&mut self, depth: usize) -> Group {
        let [group_by, order_by] = [(); 2].map(|()| {
            (0..pick(self.rng, &[0, 0, 0, 1, 1, 2])).filter_map(|_| self.rng.choice(&self.usable).copied()).collect()
        });
        let (limit, is_descending) =
            (chance(self.rng, 30).then(|| pick(self.rng, &[0, 1, 1, 2, 2, 3])), self.rng.bool());
        Group { limit, term: self.term(depth), group_by, order_by, is_descending }
    }
}
