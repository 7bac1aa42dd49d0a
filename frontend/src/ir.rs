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
    /// Some value of the set contains a match of the regular expression, which is known to compile.
    Matches(Box<Term>, Arc<str>),
    /// An index of [`Query::definitions`], and the arguments.
    Call(usize, Vec<Argument>),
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
