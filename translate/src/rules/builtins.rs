//! The tests, functions and aggregates that rules may use.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use hyperset_frontend::ir::{Arithmetic, LabelTest, Order, TextFunction};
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
    /// The first half of the arguments come before the second as sort keys, each of which may be descending.
    Before(Arc<[bool]>),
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
    Skolem(u32),
    /// The member of a stored set under a label that it has once at most, or `{}`. Only a plan in bulk has this.
    Field,
    /// One word for all labels that are numbers, and another for the rest.
    Kind,
    /// A number as arithmetic writes it, and any other label as it is: one word for all labels that `==` finds equal.
    Normal,
    /// On the texts of labels. It may have any number of results.
    Text(TextFunction),
}

impl Function {
    /// Whether it has one result at most.
    pub fn is_single_valued(self) -> bool {
        !matches!(self, Function::Text(TextFunction::Split | TextFunction::Extract))
    }

    /// Whether its result may be a label that neither the data nor the query has.
    pub fn makes_labels(self) -> bool {
        matches!(self, Function::Arithmetic(_) | Function::Normal | Function::Text(_))
    }
}

/// A function of all rows of a relation. No such relation changes in the rounds of a loop.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Selection {
    /// The first rows of each group.
    Top(Top),
    /// The best value of each key.
    Optimum(Optimum),
}

/// A row has the columns of its group, its sort keys, the columns that tell which member it gives, and any others.
/// It is kept if fewer members come strictly before it than the last column of the group says, or if that is `{}`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Top {
    /// How many columns the group has.
    pub group: usize,
    /// For each sort key, whether it is descending. `{}` comes last either way.
    pub descending: Arc<[bool]>,
    /// How many columns tell the member. With none given, each distinct list of keys counts as one, and its place is
    /// added to the row.
    pub member: Option<usize>,
}

/// Shortest paths in a hypergraph. A row is an arc: the key that it leads to, keys that it comes from, and a weight.
/// It offers the sum of the values of those keys and the weight, or the one of them that is not `{}`. The result has
/// each key with the best value that is offered to it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Optimum {
    /// Whether the best is the greatest in the value order, and not the least.
    pub greatest: bool,
    /// How many columns a key has. The first is the [tag](crate::Value::tag) of its relation, or `{}` for no key.
    pub key: usize,
    /// The name of each relation.
    pub names: Vec<Arc<str>>,
}

impl fmt::Display for Selection {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Selection::Top(Top { descending, member, .. }) => {
                let keys: Vec<_> = descending.iter().map(|&it| if it { "descending" } else { "ascending" }).collect();
                write!(out, "{} ({})", if member.is_some() { "top" } else { "places" }, keys.join(", "))
            }
            Selection::Optimum(Optimum { greatest: true, .. }) => out.write_str("longest paths"),
            Selection::Optimum(_) => out.write_str("shortest paths"),
        }
    }
}

/// A function of a group of rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Aggregation {
    /// The number of rows.
    Count,
    /// The sum of the last column.
    Sum,
    /// The least number in the last column. An empty group has no result.
    Min,
    /// The greatest.
    Max,
    /// The first of the last column in the value order, as it is written. It is `{}` only if all are.
    Least,
    /// The same in the reverse order.
    Greatest,
    /// Two words that tell this set of rows of label and key from any other. Where the rows are those of a leaf, the
    /// words are that leaf and zero.
    Signature,
    /// The last column of one row: always the same for the same rows.
    Choose,
    /// The last column of the only row; `{}` if there is none; if there are more, this Skolem function of the group.
    Only(u32),
}

impl Aggregation {
    /// Whether a row that came twice would change its result.
    pub fn counts_rows(self) -> bool {
        matches!(self, Aggregation::Count | Aggregation::Sum | Aggregation::Signature | Aggregation::Only(_))
    }

    /// How many words it gives.
    pub fn width(self) -> usize {
        if self == Aggregation::Signature { 2 } else { 1 }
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
            Test::Before(_) => format!("before({left}, {right})"),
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
            Function::Skolem(number) => write!(out, "new{number}"),
            Function::Field => out.write_str("field"),
            Function::Kind => out.write_str("kind"),
            Function::Normal => out.write_str("normal"),
            Function::Text(function) => out.write_str(&format!("{function:?}").to_lowercase()),
        }
    }
}

impl fmt::Display for Aggregation {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Aggregation::Only(skolem) => write!(out, "only_or_{}", Function::Skolem(*skolem)),
            _ => out.write_str(&format!("{self:?}").to_lowercase()),
        }
    }
}
