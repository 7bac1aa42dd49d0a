//! A checked query: names resolved, types right, and the same for every source language.

use std::sync::Arc;

/// A whole query.
#[derive(Clone, Debug)]
pub struct Query {
    /// What it computes.
    pub body: Body,
    /// The stored sets that it refers to, by [`Term::Source`].
    pub sources: Vec<Source>,
    /// The declared queries and set constants that it uses. Each refers only to earlier ones.
    pub definitions: Vec<Definition>,
    /// The name of each [`Var`], as written.
    pub variables: Vec<Arc<str>>,
    /// The texts that [`Span`]s point into.
    pub texts: Vec<Arc<Text>>,
    /// If it is a run of assertions: where each stands. The body then unites a `collect` of findings for each.
    pub assertions: Vec<Span>,
    /// What the front end warns of: each place, message and advice.
    pub warnings: Vec<(Span, String, String)>,
}

impl Query {
    /// The order in which its members are printed, if the whole query is a `collect` with `order by`.
    pub fn ordering(&self) -> Option<&Ordering> {
        if let Body::Set(Term::Ordered(_, ordering)) = &self.body { Some(ordering) } else { None }
    }

    /// Whether a variable only serves to take a row of a relation apart. No aggregate tells bindings apart by it.
    pub fn is_hidden(&self, variable: Var) -> bool {
        self.variables[variable.0 as usize].is_empty()
    }
}

/// Query text, and what to call it in a message.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Text {
    /// A file name, or a stand-in such as `<query>`.
    pub name: String,
    /// The text.
    pub content: String,
}

/// A range of bytes in one of [`Query::texts`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    /// Which text.
    pub text: u32,
    /// The first byte.
    pub start: u32,
    /// One past the last byte.
    pub end: u32,
}

/// A stored set that a query refers to.
#[derive(Clone, Debug)]
pub enum Source {
    /// A constant that the caller declared, such as `db`.
    Bound(String),
    /// A set name as written, without backquotes.
    Named {
        /// The name.
        name: String,
        /// The folder that a relative name starts from, if not the working directory.
        base: Option<std::path::PathBuf>,
        /// Where it stands.
        span: Span,
    },
}

/// A declared query, or a set constant, which is one without parameters.
#[derive(Clone, Debug)]
pub struct Definition {
    /// Its name as written.
    pub name: Arc<str>,
    /// Its parameters, which are the only free variables of its body.
    pub parameters: Vec<Var>,
    /// Its body.
    pub body: Body,
}

/// A term or a formula.
#[derive(Clone, Debug)]
pub enum Body {
    /// It gives a set.
    Set(Term),
    /// It gives a truth value.
    Boolean(Formula),
}

/// A set or label variable. Each is declared in one place in a [`Query`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub u32);

/// A label. Label constants are replaced by their text.
#[derive(Clone, Debug)]
pub enum Label {
    /// A given text, and where it stands.
    Text(Arc<str>, Span),
    /// A label variable.
    Var(Var),
}

/// An actual parameter.
#[derive(Clone, Debug)]
pub enum Argument {
    /// For a set parameter.
    Set(Term),
    /// For a label parameter.
    Label(Label),
}

/// `label:member in set`, which declares variables.
#[derive(Clone, Debug)]
pub struct Binder {
    /// A text filters. A variable is declared here; where the query has none, it is a new one named `_`.
    pub label: Label,
    /// The member.
    pub member: Var,
    /// The set, which sees the variables of earlier binders.
    pub set: Term,
    /// Whether it is the binder of a `separate`. That means nothing for the value, but shapes its rows.
    pub separates: bool,
    /// Where the binder stands.
    pub span: Span,
}

/// An expression whose value is a set.
#[derive(Clone, Debug)]
pub enum Term {
    /// A set variable.
    Var(Var),
    /// An index of [`Query::sources`].
    Source(usize),
    /// `{l:t, …}`. The atom `"a"` is `{'a':{}}`.
    Enumerate(Vec<(Label, Term)>),
    /// `union t`: the members of the members.
    Flatten(Box<Term>),
    /// `(a U b U …)`.
    Union(Vec<Term>),
    /// `collect {label:member where binders and condition}`, and so also `separate`. There may be no binder.
    Collect(Label, Box<Term>, Vec<Binder>, Box<Formula>),
    /// `t/P`. `TC(t)` is `t/_*`, and a field is the [`Flatten`](Term::Flatten) of a path.
    Path(Box<Term>, Path, Span),
    /// `recursion p {binder where condition}`.
    Recursion(Var, Box<Binder>, Box<Formula>),
    /// `decorate(graph, vertex)`.
    Decorate(Box<Term>, Box<Term>, Span),
    /// `if condition then a else b fi`.
    If(Box<Formula>, Box<Term>, Box<Term>),
    /// An index of [`Query::definitions`], and the arguments.
    Call(usize, Vec<Argument>),
    /// `count(t)`.
    Count(Box<Term>, Span),
    /// `sum {value where binders and condition}`, `min` or `max`.
    Aggregate(Aggregate, Box<Term>, Vec<Binder>, Box<Formula>, Span),
    /// `add(a, b)` and the like.
    Arithmetic(Arithmetic, Box<Term>, Box<Term>, Span),
    /// `concat(a, b)` and the like, over the values of the arguments. A regular expression, which is known to compile,
    /// and a replacement stand as their atoms.
    Text(TextFunction, Vec<Term>, Span),
    /// A [`Collect`](Term::Collect) with `order by`.
    Ordered(Box<Term>, Box<Ordering>),
    /// The least fixpoint of some rules. It has each row of a relation `R` as a member `'R':{'0':a, '1':b, …}`, so
    /// plain binders read it. It uses no variable from around it.
    Rules(Box<Group>),
    /// Structural recursion: the function at an index of a group, applied to a set.
    Unfold(Arc<Functions>, usize, Box<Term>, Span),
    /// Inside a [`Functions`] group with this `id`: the function at an index, applied to a variable that is bound to
    /// a member of the parameter. Its value is only put under a label or united into the body's, never inspected.
    Recur {
        /// [`Functions::id`].
        group: u32,
        /// Which function.
        function: usize,
        /// The argument.
        argument: Var,
    },
}

/// `order by keys limit n`.
#[derive(Clone, Debug)]
pub struct Ordering {
    /// They see the variables of the binders.
    pub keys: Vec<SortKey>,
    /// It does not see them.
    pub limit: Option<Term>,
    /// Whether bindings are ranked, and not members. Those that tie share a place, the places are numbered from 0
    /// without gaps, and each member has its place as its label. The limit then counts places. Such a set may not
    /// depend on a `recursion` or a group that it stands in.
    pub numbered: bool,
    /// Where the `collect` stands.
    pub span: Span,
}

/// A term that stands for its first value in the value order. Without a value it comes last.
#[derive(Clone, Debug)]
pub struct SortKey {
    /// The term.
    pub term: Term,
    /// Whether the order is reversed.
    pub descending: bool,
}

/// Relations that depend on each other, or one that does not depend on itself.
#[derive(Clone, Debug)]
pub struct Group {
    /// Stands for the group within its rules, where a row lacks its `min` or `max` column. It is only the set of
    /// binders with a relation's name as their label, and more rows in it make no condition false.
    pub so_far: Var,
    /// Their names differ.
    pub relations: Vec<Relation>,
}

/// A relation and all its rules.
#[derive(Clone, Debug)]
pub struct Relation {
    /// Its name as written.
    pub name: Arc<str>,
    /// How many columns it has, without one of `min` or `max`.
    pub columns: usize,
    /// Which value a further column keeps, if there is one.
    pub extreme: Option<Extreme>,
    /// Its rules.
    pub rules: Vec<Rule>,
}

/// The end of the value order that a column keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Extreme {
    /// `min`.
    Min,
    /// `max`.
    Max,
}

/// `R(head) :- binders and condition`.
#[derive(Clone, Debug)]
pub struct Rule {
    /// A term for each of [`Relation::columns`]. One that depends on the group's rows is a variable for one of their
    /// sets, or for a set below those.
    pub head: Vec<Term>,
    /// For a `min` or `max` column: the value that it offers is the sum of one or two of these.
    pub value: Vec<Summand>,
    /// There may be none.
    pub binders: Vec<Binder>,
    /// What a binding must satisfy.
    pub condition: Formula,
    /// Where the rule stands.
    pub span: Span,
}

/// A part of the value that a rule offers to a `min` or `max` column.
#[derive(Clone, Debug)]
pub enum Summand {
    /// Any value of a term. A rule has at most one such part.
    Term(Term),
    /// That column of a row of the group: an index of [`Group::relations`], and the variable that the row is bound to.
    Carried(usize, Var),
}

impl Rule {
    /// The terms of its head.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let offered = self.value.iter().filter_map(|it| if let Summand::Term(term) = it { Some(term) } else { None });
        self.head.iter().chain(offered)
    }

    /// The same, to be changed.
    pub fn terms_mut(&mut self) -> impl Iterator<Item = &mut Term> {
        let offered =
            self.value.iter_mut().filter_map(|it| if let Summand::Term(term) = it { Some(term) } else { None });
        self.head.iter_mut().chain(offered)
    }
}

impl Group {
    /// The rules of all its relations.
    pub fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.relations.iter().flat_map(|relation| &relation.rules)
    }

    /// The same, to be changed.
    pub fn rules_mut(&mut self) -> impl Iterator<Item = &mut Rule> {
        self.relations.iter_mut().flat_map(|relation| &mut relation.rules)
    }
}

impl Ordering {
    /// Its keys, and then its limit.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.keys.iter().map(|key| &key.term).chain(&self.limit)
    }

    /// The same, to be changed.
    pub fn terms_mut(&mut self) -> impl Iterator<Item = &mut Term> {
        self.keys.iter_mut().map(|key| &mut key.term).chain(&mut self.limit)
    }
}

/// Mutually recursive functions from sets to sets, which mean the least solution of their equations.
#[derive(Clone, Debug)]
pub struct Functions {
    /// Tells this group from the others in the query.
    pub id: u32,
    /// Each function's parameter and body. A body may also use the variables around the group.
    pub functions: Vec<(Var, Term)>,
}

/// A regular expression over labels.
#[derive(Clone, Debug)]
pub enum Path {
    /// One edge with this label.
    Label(Label),
    /// One edge.
    Any,
    /// One after another.
    Sequence(Vec<Path>),
    /// Any one of them.
    Choice(Vec<Path>),
    /// `P*`.
    Star(Box<Path>),
    /// `P+`.
    Plus(Box<Path>),
    /// `P?`.
    Optional(Box<Path>),
}

/// An expression that is true or false.
#[derive(Clone, Debug)]
pub enum Formula {
    /// `true` or `false`.
    Constant(bool),
    /// `not φ`.
    Not(Box<Formula>),
    /// All hold.
    And(Vec<Formula>),
    /// Some hold. `φ => ψ` is `not φ or ψ`.
    Or(Vec<Formula>),
    /// Both hold or neither does.
    Iff(Box<Formula>, Box<Formula>),
    /// `if φ then ψ else χ fi`.
    If(Box<Formula>, Box<Formula>, Box<Formula>),
    /// `exists binders . φ`. `forall` is `not exists … not`, and `exists path` is binders over paths.
    Exists(Vec<Binder>, Box<Formula>),
    /// Bisimulation.
    Equal(Box<Term>, Box<Term>, Span),
    /// `label:member in set`, with any label if none is given.
    Member(Option<Label>, Box<Term>, Box<Term>, Span),
    /// A test on two labels.
    Labels(LabelTest, Label, Label),
    /// `a < b` with a set on either side, or `a == b`; a label there stands as its atom.
    Compare(Order, Box<Term>, Box<Term>),
    /// The set has this form. The formula says the same, for those who know no faster way to tell.
    HasForm(Form, Box<Term>, Box<Formula>),
    /// `a within b`, or `a conforms b`.
    Simulated(Simulation, Box<Term>, Box<Term>, Span),
    /// Some value of the set contains a match of the regular expression, which is known to compile.
    Matches(Box<Term>, Arc<str>),
    /// An index of [`Query::definitions`], and the arguments.
    Call(usize, Vec<Argument>),
}

/// What a set may be like as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    /// It has this many distinct members.
    Size(usize),
    /// Its members are labelled `'0'`, `'1'` and so on, and one is not `{}`.
    List,
    /// It is a list, where no stored set is one.
    BuiltList,
}

/// Which labels of the second set fit a label of the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Simulation {
    /// The same label.
    Within,
    /// Also `'*'`, and `'#number'` if it is a number.
    Conforms,
}

/// How the first of two labels relates to the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum LabelTest {
    /// `a = b`.
    Equal,
    /// `a < b` and the like, by code point.
    Order(Order),
    /// `a = b*`.
    StartsWith,
    /// `a = *b`.
    EndsWith,
    /// `a = *b*`.
    Contains,
}

/// A comparison of values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Order {
    /// `<`.
    Less,
    /// `<=`.
    AtMost,
    /// `>`.
    Greater,
    /// `>=`.
    AtLeast,
    /// `==`.
    Equal,
}

/// A function of the numeric values under a binding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Aggregate {
    /// `sum`.
    Sum,
    /// `min`.
    Min,
    /// `max`.
    Max,
    /// `avg`.
    Avg,
}

/// A function from values to values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum TextFunction {
    /// `concat(a, b, …)`.
    Concat,
    /// `lower(a)`.
    Lower,
    /// `upper(a)`.
    Upper,
    /// `trim(a)`.
    Trim,
    /// `length(a)`.
    Length,
    /// `split(a, separator)`.
    Split,
    /// `extract(a, 'regex')`.
    Extract,
    /// `replace(a, 'regex', 'with')`.
    Replace,
    /// `round(a, places)`.
    Round,
    /// `version(a)`.
    Version,
}

/// An exact operation on decimals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Arithmetic {
    /// `add`.
    Add,
    /// `sub`.
    Sub,
    /// `mul`.
    Mul,
    /// `div`.
    Div,
}
