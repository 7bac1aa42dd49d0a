//! Labels, terms and formulas in one tree. Operators are held as they are spelled.
//!
//! No name is declared inside the scope of the same name.

#[derive(Clone, Debug)]
pub enum Expr {
    /// A variable or constant, of a set or a label.
    Name(String),
    Label(&'static str),
    Atom(&'static str),
    Truth(bool),
    /// Labels and members.
    Enumerate(Vec<(Expr, Expr)>),
    /// `union`, `TC`, `count` or `not`.
    Unary(&'static str, Box<Expr>),
    /// `U`, a comparison or a connective.
    Infix(Box<Expr>, &'static str, Box<Expr>),
    /// A declared query, one of the library's, `decorate`, arithmetic or a function of texts.
    Call(String, Vec<Expr>),
    Collect(Box<(Expr, Expr)>, Vec<Binder>, Box<Expr>),
    Separate(Box<Binder>, Box<Expr>),
    Recursion(String, Box<Binder>, Box<Expr>),
    /// A `collect`, its keys with whether each is descending, and its limit.
    Ordered(Box<Expr>, Vec<(Expr, bool)>, Box<Expr>),
    /// A relation, whether its closure is meant, and the columns. As the set of a binder, it binds the new names.
    Row(String, bool, Vec<Expr>),
    /// As the set of a binder: `member = t`.
    Assigned(Box<Expr>),
    /// Groups of rules, each after those that it reads, and the query that follows them.
    Rules(Vec<Vec<Rule>>, Box<Expr>),
    /// `sum`, `avg`, `min` or `max`.
    Aggregate(&'static str, Box<Expr>, Vec<Binder>, Box<Expr>),
    /// `exists` or `forall`.
    Quantifier(&'static str, Vec<Binder>, Box<Expr>),
    /// The first name, then each path with the name after it.
    ExistsPath(String, Vec<(Path, String)>, Box<Expr>),
    Path(Box<Expr>, Path),
    Field(Box<Expr>, &'static str),
    /// The label if any, the member and the set.
    Member(Option<Box<Expr>>, Box<Expr>, Box<Expr>),
    /// `label = pattern`, and whether a star stands before the pattern and after it.
    Wildcard(Box<Expr>, bool, Box<Expr>, bool),
    /// The regular expression is plain text, but for a `^` in front or a `$` behind.
    Matches(Box<Expr>, &'static str),
    If(Box<[Expr; 3]>),
    Let(Box<Declaration>, Box<Expr>),
}

#[derive(Clone, Debug)]
pub struct Binder {
    /// A name declares a variable and a label filters.
    pub label: Option<Expr>,
    pub member: String,
    pub set: Expr,
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub name: String,
    pub head: Vec<Expr>,
    /// `min` or `max`, if the last column is one.
    pub extreme: Option<&'static str>,
    pub binders: Vec<Binder>,
    pub test: Expr,
}

#[derive(Clone, Debug)]
pub enum Path {
    Label(&'static str),
    Variable(String),
    Any,
    Then(Box<Path>, Box<Path>),
    /// `P//Q`.
    Later(Box<Path>, Box<Path>),
    Either(Box<Path>, Box<Path>),
    /// `*`, `+` or `?`.
    Repeat(Box<Path>, char),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Set,
    Label,
    Boolean,
}

/// A query, or a constant if it has no parameters.
#[derive(Clone, Debug)]
pub struct Declaration {
    pub sort: Sort,
    pub name: String,
    pub parameters: Vec<(Sort, String)>,
    pub body: Expr,
}

impl Expr {
    pub const EMPTY: Expr = Expr::Enumerate(Vec::new());

    /// The expressions directly inside this one.
    pub fn parts(&mut self) -> Vec<&mut Expr> {
        fn sets(binders: &mut [Binder]) -> impl Iterator<Item = &mut Expr> {
            binders.iter_mut().map(|binder| &mut binder.set)
        }
        match self {
            Expr::Name(_) | Expr::Label(_) | Expr::Atom(_) | Expr::Truth(_) | Expr::Wildcard(..) => vec![],
            Expr::Enumerate(members) => members.iter_mut().map(|(_, member)| member).collect(),
            Expr::Unary(_, a) | Expr::ExistsPath(_, _, a) => vec![a],
            Expr::Path(a, _) | Expr::Field(a, _) | Expr::Matches(a, _) => vec![a],
            Expr::Infix(a, _, b) | Expr::Member(_, a, b) => vec![a, b],
            Expr::Assigned(a) => vec![a],
            Expr::Ordered(collect, keys, limit) => {
                collect.parts().into_iter().chain(keys.iter_mut().map(|key| &mut key.0)).chain([&mut **limit]).collect()
            }
            Expr::Rules(groups, body) => {
                let rules = groups.iter_mut().flatten();
                let parts =
                    rules.flat_map(|rule| sets(&mut rule.binders).chain(&mut rule.head).chain([&mut rule.test]));
                parts.chain([&mut **body]).collect()
            }
            Expr::Call(_, arguments) | Expr::Row(_, _, arguments) => arguments.iter_mut().collect(),
            Expr::Collect(head, binders, test) => sets(binders).chain([&mut head.1, test]).collect(),
            Expr::Separate(binder, test) | Expr::Recursion(_, binder, test) => vec![&mut binder.set, test],
            Expr::Aggregate(_, value, binders, test) => sets(binders).chain([&mut **value, test]).collect(),
            Expr::Quantifier(_, binders, test) => sets(binders).chain([&mut **test]).collect(),
            Expr::If(parts) => parts.iter_mut().collect(),
            Expr::Let(declaration, body) => vec![body, &mut declaration.body],
        }
    }
}
