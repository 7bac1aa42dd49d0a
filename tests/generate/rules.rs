//! Programs of rules, and queries with functions of texts, order and simulation.

use fastrand::Rng;

use super::query::{Generator, Role, call, infix, name};
use super::{ATOMS, LABELS, chance, pick};
use crate::oracle::syntax::{Binder, Expr, Path, Rule};

/// A query over `db` and `g`, most often after some rules.
pub fn random(rng: &mut Rng) -> Expr {
    let mut generator = Generator::new(rng, true);
    if chance(generator.rng, 35) {
        return generator.scoped(|this| {
            let binder = this.bind(name("db"));
            let row = vec![(Expr::Label("in"), name(&binder.member)), (Expr::Label("out"), this.extended_term(1))];
            Expr::Collect(Box::new((Expr::Label("a"), Expr::Enumerate(row))), vec![binder], this.formula(1).into())
        });
    }
    let mut groups = vec![generator.links()];
    for _ in 0..generator.rng.usize(1..3) {
        groups.push(if generator.rng.bool() { generator.recursive() } else { generator.valued() });
    }
    let last = groups[groups.len() - 1][0].clone();
    let body = generator.scoped(|this| match this.rng.u32(..4) {
        0 => this.compound(2),
        choice => {
            let columns: Vec<_> = last.head.iter().map(|_| this.column(20)).collect();
            let named = columns.iter().filter(|column| column.to_string() != "_").cloned();
            let fields = ["a", "b", "c"].map(Expr::Label).into_iter().zip(named).collect();
            let test = if choice == 1 { this.formula(1) } else { Expr::Truth(true) };
            Expr::Collect(
                Box::new((Expr::Label("a"), Expr::Enumerate(fields))),
                vec![row(&last.name, columns)],
                test.into(),
            )
        }
    });
    Expr::Rules(groups, body.into())
}

fn row(relation: &str, columns: Vec<Expr>) -> Binder {
    Binder { label: None, member: String::new(), set: Expr::Row(relation.into(), false, columns) }
}

fn names<const N: usize>(names: [&str; N]) -> Vec<Expr> {
    names.map(name).into()
}

fn within(member: &str, set: Expr) -> Binder {
    Binder { label: None, member: member.into(), set }
}

impl Generator<'_> {
    pub fn extended_term(&mut self, depth: u32) -> Expr {
        let pattern = Expr::Label(pick(self.rng, &["a", "1", "-"]));
        match self.rng.u32(..14) {
            0 | 1 => call("concat", [self.texts(depth), self.texts(depth)]),
            2 => call(pick(self.rng, &["lower", "upper", "trim", "length"]), [self.texts(depth)]),
            3 => call("split", [self.texts(depth), Expr::Atom(pick(self.rng, &["-", ".", "l", ""]))]),
            4 => call("extract", [self.texts(depth), if self.rng.bool() { pattern } else { Expr::Label("[0-9]+") }]),
            5 => {
                call("replace", [self.texts(depth), pattern, Expr::Label(pick(self.rng, &["", "7", "a-longer-text"]))])
            }
            6 => call("round", [self.number(depth), self.number(0)]),
            7 => self.scoped(|this| {
                let (binders, test) = this.clauses(depth);
                Expr::Aggregate("avg", this.number(0).into(), binders, test.into())
            }),
            _ => {
                let limit = if chance(self.rng, 75) {
                    Expr::Atom(pick(self.rng, &["1", "1", "2", "2.5", "0"]))
                } else {
                    self.number(0)
                };
                self.scoped(|this| {
                    let (binders, test) = this.clauses(depth);
                    let collect = Expr::Collect(Box::new((this.label(), this.term(depth))), binders, test.into());
                    let keys = (0..this.rng.usize(1..3)).map(|_| (this.texts(depth), this.rng.bool())).collect();
                    Expr::Ordered(collect.into(), keys, limit.into())
                })
            }
        }
    }

    /// A term or a label that is likely to have values.
    fn texts(&mut self, depth: u32) -> Expr {
        match self.rng.u32(..6) {
            0 => self.label(),
            1 => Expr::Field(Expr::Name(self.variable()).into(), pick(self.rng, LABELS)),
            2 => Expr::Unary("union", Expr::Name(self.variable()).into()),
            3 => self.term(depth),
            _ => self.number(depth),
        }
    }

    /// A relation in scope, and whether its closure is to be read.
    fn relation(&mut self) -> Option<(String, bool, usize)> {
        let relations: Vec<_> = (self.scope.iter())
            .filter_map(
                |(name, role)| if let Role::Relation(columns) = role { Some((name.clone(), *columns)) } else { None },
            )
            .collect();
        let (name, columns) = (!relations.is_empty()).then(|| pick(self.rng, &relations))?;
        Some((name, columns == 2 && chance(self.rng, 25), columns))
    }

    /// A column of a binder, which is given so many times in a hundred.
    fn column(&mut self, given: u32) -> Expr {
        match self.rng.u32(..100) {
            roll if roll < given => self.term(0),
            90.. => name("_"),
            _ => Expr::Name(self.declare("x", Role::Set)),
        }
    }

    pub fn extended_binder(&mut self, depth: u32) -> Binder {
        if let Some((relation, is_closure, count)) = self.relation().filter(|_| chance(self.rng, 80)) {
            let columns = (0..count).map(|_| self.column(35)).collect();
            return Binder { label: None, member: String::new(), set: Expr::Row(relation, is_closure, columns) };
        }
        let set = Expr::Assigned(self.term(depth).into());
        let known = self.recent(&[Role::Set]).filter(|_| chance(self.rng, 15));
        Binder { label: None, member: known.unwrap_or_else(|| self.declare("x", Role::Set)), set }
    }

    pub fn extended_formula(&mut self, depth: u32) -> Expr {
        match (self.relation(), self.rng.u32(..6)) {
            (Some((relation, is_closure, count)), 0..3) => {
                let columns =
                    (0..count).map(|_| if chance(self.rng, 30) { name("_") } else { self.term(depth) }).collect();
                Expr::Row(relation, is_closure, columns)
            }
            (_, 0 | 3) => infix(self.texts(depth), "==", self.texts(depth)),
            (_, 1 | 4) => infix(self.term(depth), "within", self.term(depth)),
            _ => {
                let wildcards = ["*", "#number", "a"].map(|label| (Expr::Label(label), self.term(depth)));
                let schema = wildcards.into_iter().filter(|_| self.rng.bool()).collect();
                infix(self.term(depth), "conforms", Expr::Enumerate(schema))
            }
        }
    }

    /// A rule, perhaps with a condition on its `variables`.
    fn rule(&mut self, relation: &str, head: Vec<Expr>, binders: Vec<Binder>, variables: &[&str]) -> Rule {
        let test = self.scoped(|this| {
            this.scope.extend(variables.iter().map(|&variable| (variable.into(), Role::Set)));
            if chance(this.rng, 20) { this.formula(1) } else { Expr::Truth(true) }
        });
        Rule { name: relation.into(), head, extreme: None, binders, test }
    }

    /// A set made of a variable: itself, a field, a record, an atom, or anything.
    fn made_of(&mut self, variable: &str) -> Expr {
        match self.rng.u32(..12) {
            0 => Expr::Field(name(variable).into(), pick(self.rng, LABELS)),
            1 => Expr::Enumerate(vec![(Expr::Label("a"), name(variable))]),
            2 => Expr::Unary("count", name(variable).into()),
            3 => self.scoped(|this| {
                this.scope.push((variable.into(), Role::Set));
                this.compound(1)
            }),
            _ => name(variable),
        }
    }

    /// `E`, which has two columns and is not recursive.
    fn links(&mut self) -> Vec<Rule> {
        let mut rules = Vec::new();
        for _ in 0..self.rng.usize(1..3) {
            rules.push(if chance(self.rng, 35) {
                let ends = ["fst", "snd"].map(|end| Expr::Field(name("p").into(), end)).into();
                self.rule("E", ends, vec![within("p", name("g"))], &["p"])
            } else {
                let binders = vec![
                    within("u", Expr::Unary("TC", name("db").into())),
                    within("v", Expr::Path(name("u").into(), self.path(0))),
                ];
                let head = vec![self.made_of("u"), self.made_of("v")];
                self.rule("E", head, binders, &["u", "v"])
            });
        }
        self.scope.push(("E".into(), Role::Relation(2)));
        rules
    }

    fn new_relation(&mut self) -> String {
        self.scoped(|this| this.declare("R", Role::Set))
    }

    /// One relation or two, with two columns, that depend on each other.
    fn recursive(&mut self) -> Vec<Rule> {
        let own: Vec<String> = (0..pick(self.rng, &[1, 1, 2])).map(|_| self.new_relation()).collect();
        let start = match self.rng.bool() {
            true => self.rule(&own[0], names(["u", "v"]), vec![row("E", names(["u", "v"]))], &["u", "v"]),
            false => {
                let head = vec![self.made_of("u"), self.made_of("u")];
                self.rule(&own[0], head, vec![within("u", name("db"))], &["u"])
            }
        };
        let mut rules = vec![start];
        for index in 0..own.len() + self.rng.usize(..2) {
            let (head, read) = (&own[(index + 1) % own.len()], &own[index % own.len()]);
            let (has, ends) = (|columns| Expr::Row(read.clone(), false, columns), names(["u", "w"]));
            let first = row(read, names(["u", "v"]));
            let mut rule = match self.rng.u32(..9) {
                0 | 1 => self.rule(head, ends, vec![first, row("E", names(["v", "w"]))], &["u", "w"]),
                2 => {
                    self.rule(head, ends, vec![row("E", names(["u", "v"])), row(read, names(["v", "w"]))], &["u", "w"])
                }
                3 => self.rule(head, ends, vec![first, row(head, names(["v", "w"]))], &["v"]),
                4 => self.rule(head, names(["v", "u"]), vec![first], &["u", "v"]),
                5 => {
                    let below = within("w", Expr::Path(name("v").into(), self.path(1)));
                    self.rule(head, ends, vec![first, below], &["v", "w"])
                }
                6 => {
                    let (made, given) = (self.made_of("w"), self.made_of("w"));
                    self.rule(
                        head,
                        vec![name("u"), made],
                        vec![within("w", name("db")), row(read, vec![name("u"), given])],
                        &["u"],
                    )
                }
                _ => {
                    let test = infix(has(names(["_", "v"])), "or", has(names(["v", "u"])));
                    let members = within("v", Expr::Path(name("w").into(), Path::Label("a")));
                    let test = Expr::Quantifier(pick(self.rng, &["exists", "forall"]), vec![members], test.into());
                    Rule { test, ..self.rule(head, ends, vec![row("E", names(["u", "w"]))], &[]) }
                }
            };
            rule.head.rotate_left(usize::from(chance(self.rng, 10)));
            rules.push(rule);
        }
        self.scope.extend(own.into_iter().map(|relation| (relation, Role::Relation(2))));
        rules
    }

    /// A relation with a `min` or `max` column.
    fn valued(&mut self) -> Vec<Rule> {
        let (own, extreme) = (self.new_relation(), pick(self.rng, &["min", "min", "max"]));
        let step = if extreme == "min" {
            pick(self.rng, &["1", "2.5", "0", "-1"])
        } else {
            pick(self.rng, &["-1", "-0.5", "1"])
        };
        let value = |this: &mut Self, variable: &str| match this.rng.u32(..4) {
            0 => Expr::Atom(pick(this.rng, ATOMS)),
            1 => Expr::Unary("count", name(variable).into()),
            _ => Expr::Unary("union", name(variable).into()),
        };
        let mut rules = Vec::new();
        let columns = if chance(self.rng, 20) {
            let head = vec![name("u"), name("v"), value(self, "v")];
            rules.push(self.rule(&own, head, vec![row("E", names(["u", "v"]))], &["u"]));
            let head = vec![name("u"), name("w"), call("add", [name("m"), name("n")])];
            rules.push(self.rule(
                &own,
                head,
                vec![row(&own, names(["u", "v", "m"])), row(&own, names(["v", "w", "n"]))],
                &["v"],
            ));
            3
        } else {
            let head = vec![self.made_of("u"), value(self, "u")];
            rules.push(self.rule(&own, head, vec![within("u", name("db"))], &["u"]));
            for _ in 0..self.rng.usize(..3) {
                let offered = match self.rng.u32(..5) {
                    0 => name("n"),
                    1 => value(self, "v"),
                    2 => call("add", [value(self, "v"), name("n")]),
                    _ => call("add", [name("n"), Expr::Atom(step)]),
                };
                let next = if self.rng.bool() { row("E", names(["u", "v"])) } else { within("v", name("u")) };
                rules.push(self.rule(
                    &own,
                    vec![name("v"), offered],
                    vec![row(&own, names(["u", "n"])), next],
                    &["u", "v"],
                ));
            }
            2
        };
        rules.iter_mut().for_each(|rule| rule.extreme = Some(extreme));
        self.scope.push((own, Role::Relation(columns)));
        rules
    }
}
