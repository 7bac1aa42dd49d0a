//! The tests, functions and folds that rules may use.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use hyperset_frontend::ir::{Arithmetic, LabelTest, Order};
use hyperset_model::Number;

/// A test on words alone, and the texts of labels.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    /// The first half of the arguments are the same words as the second half.
    Same,
    /// Two labels, as text.
    Labels(LabelTest),
    /// Two labels, as numbers if both are, as text if neither is.
    Compare(Order),
    /// The label contains a match of the regular expression.
    Matches(Arc<str>),
    /// The label is a number. One too large to compute with is a fault.
    Number,
    /// The node is an atom or `{}` by its word, and so has no stored or built edge.
    Leaf,
    /// The node is a stored set.
    Stored,
    /// The node is a stored set with a name.
    Named,
}

/// A function of words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    /// On two labels that are numbers; undefined on others.
    Arithmetic(Arithmetic),
    /// A built node, different for each number and list of arguments.
    Mint(u32),
    /// The member of a stored set under a label that it has once at most, or `{}`. Only a plan in bulk has this.
    Field,
    /// One word for all labels that are numbers, and another for the rest.
    Kind,
}

/// A function of a group of rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fold {
    /// The number of rows.
    Count,
    /// The sum of the last column.
    Sum,
    /// The least number in the last column. An empty group has no result.
    Min,
    /// The greatest.
    Max,
    /// The least in the last column, as it is written, of labels that are all numbers or all texts.
    Least,
    /// The greatest.
    Greatest,
    /// Two words that tell this set of rows of label and key from any other. Where the rows are those of a leaf, the
    /// words are that leaf and zero.
    Signature,
    /// The last column of one row: always the same for the same rows.
    Choose,
    /// The last column of the only row; `{}` if there is none; if there are more, this mint of the group.
    Only(u32),
}

impl Fold {
    /// Whether a row that came twice would change its result.
    pub fn counts_rows(self) -> bool {
        matches!(self, Fold::Count | Fold::Sum | Fold::Signature | Fold::Only(_))
    }

    /// How many words it gives.
    pub fn width(self) -> usize {
        if self == Fold::Signature { 2 } else { 1 }
    }
}

/// Whether an inequality admits an ordering.
pub fn test_order(order: Order, found: Ordering) -> bool {
    match order {
        Order::Less => found.is_lt(),
        Order::AtMost => found.is_le(),
        Order::Greater => found.is_gt(),
        Order::AtLeast => found.is_ge(),
        Order::Equal => found.is_eq(),
    }
}

/// The inequality that says the same with its sides swapped.
pub fn mirrored(order: Order) -> Order {
    match order {
        Order::Less => Order::Greater,
        Order::AtMost => Order::AtLeast,
        Order::Greater => Order::Less,
        Order::AtLeast => Order::AtMost,
        Order::Equal => Order::Equal,
    }
}

/// How the texts of two labels compare: as numbers if both are, by code point if neither is, and otherwise not at all.
pub fn compare_values(left: &str, right: &str) -> Option<Ordering> {
    match (Number::parse(left), Number::parse(right)) {
        (Some(left), Some(right)) => Some(left.cmp(&right)),
        (None, None) => Some(left.cmp(right)),
        _ => None,
    }
}

/// The result of an operation, if it has one.
pub fn calculate(operation: Arithmetic, left: &Number, right: &Number) -> Option<Number> {
    match operation {
        Arithmetic::Add => Some(left.add(right)),
        Arithmetic::Sub => Some(left.sub(right)),
        Arithmetic::Mul => Some(left.mul(right)),
        Arithmetic::Div => left.div(right),
    }
}

/// A test on the texts of two labels.
pub fn test_labels(test: LabelTest, left: &str, right: &str) -> bool {
    match test {
        LabelTest::Equal => left == right,
        LabelTest::Order(order) => test_order(order, left.cmp(right)),
        LabelTest::StartsWith => left.starts_with(right),
        LabelTest::EndsWith => left.ends_with(right),
        LabelTest::Contains => left.contains(right),
    }
}

impl Test {
    /// The test as `explain` shows it.
    pub fn show(&self, holds: bool, arguments: &[String]) -> String {
        let sign = |order| match order {
            Order::Less => "<",
            Order::AtMost => "<=",
            Order::Greater => ">",
            Order::AtLeast => ">=",
            Order::Equal => "==",
        };
        let (left, right) = arguments.split_at(arguments.len().div_ceil(2));
        let (left, right) = (left.join(":"), right.join(":"));
        let text = match self {
            Test::Same => return format!("{left} {} {right}", if holds { "==" } else { "!=" }),
            Test::Labels(LabelTest::Equal) => format!("{left} == {right}"),
            Test::Labels(LabelTest::Order(order)) => format!("text({left}) {} text({right})", sign(*order)),
            Test::Labels(LabelTest::StartsWith) => format!("starts_with({left}, {right})"),
            Test::Labels(LabelTest::EndsWith) => format!("ends_with({left}, {right})"),
            Test::Labels(LabelTest::Contains) => format!("contains({left}, {right})"),
            Test::Compare(order) => format!("{left} {} {right}", sign(*order)),
            Test::Matches(pattern) => format!("matches({left}, {pattern:?})"),
            Test::Number => format!("number({left})"),
            Test::Leaf => format!("leaf({left})"),
            Test::Stored => format!("stored({left})"),
            Test::Named => format!("named({left})"),
        };
        if holds { text } else { format!("not {text}") }
    }
}

impl fmt::Display for Function {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Function::Arithmetic(operation) => out.write_str(&format!("{operation:?}").to_lowercase()),
            Function::Mint(number) => write!(out, "new{number}"),
            Function::Field => out.write_str("field"),
            Function::Kind => out.write_str("kind"),
        }
    }
}

impl fmt::Display for Fold {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Fold::Only(mint) => write!(out, "only_or_{}", Function::Mint(*mint)),
            _ => out.write_str(&format!("{self:?}").to_lowercase()),
        }
    }
}
