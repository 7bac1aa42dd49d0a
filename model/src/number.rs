//! Exact decimals.
//!
//! A number is an integer times a power of ten. Everyday ones fit in machine words and never allocate. The rest keep
//! their digits as text, so that they are read and compared without being expanded.

use std::cmp::Ordering;
use std::fmt;

use num_bigint::{BigInt, Sign};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The decimal places of a quotient.
const PLACES: i32 = 12;

/// The greatest size of a small number's exponent.
const SMALL_EXPONENT: i32 = 1000;

/// An exact decimal. Equality and order are by value: `1.0` equals `1`.
///
/// The cost of arithmetic grows with the exponents, so check [`is_within_limit`](Self::is_within_limit) on operands
/// that come from outside. On exponents in the billions it panics.
#[derive(Clone, Debug)]
pub struct Number(Form);

#[derive(Clone, Debug)]
enum Form {
    /// `mantissa × 10^exponent`.
    Small {
        mantissa: i128,
        exponent: i32,
    },
    Large(Box<Digits>),
}

/// `sign × digits × 10^exponent`, with no zero at either end of the digits. Zero has none.
#[derive(Clone, Debug)]
struct Digits {
    sign: Sign,
    digits: String,
    exponent: BigInt,
}

impl Digits {
    fn new(is_negative: bool, digits: &str, exponent: BigInt) -> Self {
        let stem = digits.trim_end_matches('0');
        if stem.is_empty() {
            return Digits { sign: Sign::NoSign, digits: String::new(), exponent: BigInt::ZERO };
        }
        let sign = if is_negative { Sign::Minus } else { Sign::Plus };
        Digits {
            sign,
            digits: stem.trim_start_matches('0').to_owned(),
            exponent: exponent + (digits.len() - stem.len()),
        }
    }

    /// The place of the first digit: 0 for units.
    fn magnitude(&self) -> BigInt {
        &self.exponent + self.digits.len() - 1
    }

    /// Whether all digits lie within so many places of the units.
    fn lies_within(&self, places: u32) -> bool {
        self.magnitude() <= places.into() && self.exponent >= -BigInt::from(places)
    }

    fn compare(&self, other: &Digits) -> Ordering {
        let size = self.magnitude().cmp(&other.magnitude()).then_with(|| self.digits.cmp(&other.digits));
        self.sign.cmp(&other.sign).then(if self.sign == Sign::Minus { size.reverse() } else { size })
    }
}

fn unsigned(text: &str) -> &str {
    text.strip_prefix(['+', '-']).unwrap_or(text)
}

/// The digits that `text` starts with, if any, and the rest.
fn leading_digits(text: &str) -> Option<(&str, &str)> {
    let length = text.bytes().take_while(u8::is_ascii_digit).count();
    (length > 0).then(|| text.split_at(length))
}

/// `mantissa × 10^places`, where `places` counts as 0 if it is negative.
fn shifted(mantissa: i128, places: i32) -> Option<i128> {
    if places <= 0 { Some(mantissa) } else { mantissa.checked_mul(10i128.checked_pow(places.unsigned_abs())?) }
}

/// As [`shifted`].
fn shifted_big(mantissa: BigInt, places: i64) -> BigInt {
    mantissa * BigInt::from(10).pow(u32::try_from(places.max(0)).expect("operands are within the limit"))
}

/// Whether a truncated quotient moves away from zero, given how its remainder compares to half the divisor.
fn rounds_away(remainder: Ordering, is_odd: bool) -> bool {
    remainder.is_gt() || (remainder.is_eq() && is_odd)
}

impl Number {
    /// How far from the units the digits of an operand may lie, on either side.
    pub const MAX_EXPONENT: u32 = 10_000;

    /// `0`.
    pub const fn zero() -> Number {
        Number(Form::Small { mantissa: 0, exponent: 0 })
    }

    /// Reads `[+-]digits[.digits][(e|E)[+-]digits]`, and nothing else.
    pub fn parse(text: &str) -> Option<Number> {
        let (whole, rest) = leading_digits(unsigned(text))?;
        let (fraction, rest) = rest.strip_prefix('.').map_or(Some(("", rest)), leading_digits)?;
        let exponent = if rest.is_empty() { "0" } else { rest.strip_prefix(['e', 'E'])? };
        leading_digits(unsigned(exponent)).filter(|(_, rest)| rest.is_empty())?;
        let is_negative = text.starts_with('-');
        Self::parse_small(is_negative, whole, fraction, exponent).or_else(|| {
            let exponent = exponent.parse::<BigInt>().ok()? - fraction.len();
            Some(Self::from_digits(Digits::new(is_negative, &[whole, fraction].concat(), exponent)))
        })
    }

    fn parse_small(is_negative: bool, whole: &str, fraction: &str, exponent: &str) -> Option<Number> {
        if whole.len() + fraction.len() > i128::MAX.ilog10() as usize {
            return None;
        }
        let size = whole.bytes().chain(fraction.bytes()).fold(0, |size, digit| size * 10 + i128::from(digit - b'0'));
        let exponent = exponent.parse::<i32>().ok()?.checked_sub(fraction.len() as i32)?;
        Self::small(if is_negative { -size } else { size }, exponent)
    }

    fn small(mantissa: i128, exponent: i32) -> Option<Number> {
        (-SMALL_EXPONENT..=SMALL_EXPONENT).contains(&exponent).then_some(Number(Form::Small { mantissa, exponent }))
    }

    fn from_digits(number: Digits) -> Number {
        let small = || {
            let size = if number.digits.is_empty() { 0 } else { number.digits.parse::<i128>().ok()? };
            Self::small(if number.sign == Sign::Minus { -size } else { size }, (&number.exponent).try_into().ok()?)
        };
        small().unwrap_or_else(|| Number(Form::Large(Box::new(number))))
    }

    fn from_big(mantissa: &BigInt, exponent: i64) -> Number {
        Self::from_digits(Digits::new(
            mantissa.sign() == Sign::Minus,
            &mantissa.magnitude().to_string(),
            exponent.into(),
        ))
    }

    fn as_small(&self) -> Option<(i128, i32)> {
        match self.0 {
            Form::Small { mantissa, exponent } => Some((mantissa, exponent)),
            Form::Large(_) => None,
        }
    }

    fn to_digits(&self) -> Digits {
        match &self.0 {
            &Form::Small { mantissa, exponent } => {
                Digits::new(mantissa < 0, &mantissa.unsigned_abs().to_string(), exponent.into())
            }
            Form::Large(number) => Digits::clone(number),
        }
    }

    fn to_big(&self) -> (BigInt, i64) {
        match &self.0 {
            &Form::Small { mantissa, exponent } => (mantissa.into(), exponent.into()),
            Form::Large(number) => (
                BigInt::from_biguint(number.sign, number.digits.parse().expect("a large number has digits")),
                i32::try_from(&number.exponent).expect("operands are within the limit").into(),
            ),
        }
    }

    /// Both mantissas over one exponent, if they fit.
    fn aligned(&self, other: &Number) -> Option<(i128, i128, i32)> {
        let ((a, m), (b, n)) = (self.as_small()?, other.as_small()?);
        Some((shifted(a, m - n)?, shifted(b, n - m)?, m.min(n)))
    }

    /// Whether no digit lies more than [`MAX_EXPONENT`](Self::MAX_EXPONENT) places from the units.
    pub fn is_within_limit(&self) -> bool {
        match &self.0 {
            Form::Small { .. } => true,
            Form::Large(number) => number.lies_within(Self::MAX_EXPONENT),
        }
    }

    /// `self + other`.
    pub fn add(&self, other: &Number) -> Number {
        self.combine(other, i128::checked_add, |a, b| a + b)
    }

    /// `self - other`.
    pub fn sub(&self, other: &Number) -> Number {
        self.combine(other, i128::checked_sub, |a, b| a - b)
    }

    fn combine(
        &self,
        other: &Number,
        small: fn(i128, i128) -> Option<i128>,
        big: fn(BigInt, BigInt) -> BigInt,
    ) -> Number {
        self.aligned(other).and_then(|(a, b, exponent)| Self::small(small(a, b)?, exponent)).unwrap_or_else(|| {
            let ((a, m), (b, n)) = (self.to_big(), other.to_big());
            Self::from_big(&big(shifted_big(a, m - n), shifted_big(b, n - m)), m.min(n))
        })
    }

    /// `self × other`.
    pub fn mul(&self, other: &Number) -> Number {
        let small = self.as_small().zip(other.as_small());
        small.and_then(|((a, m), (b, n))| Self::small(a.checked_mul(b)?, m + n)).unwrap_or_else(|| {
            let ((a, m), (b, n)) = (self.to_big(), other.to_big());
            Self::from_big(&(a * b), m + n)
        })
    }

    /// `self / other`, rounded half to even at 12 places, unless `other` is zero.
    pub fn div(&self, other: &Number) -> Option<Number> {
        let is_zero = matches!(other.0, Form::Small { mantissa: 0, .. });
        (!is_zero).then(|| self.div_small(other).unwrap_or_else(|| self.div_big(other)))
    }

    fn div_small(&self, other: &Number) -> Option<Number> {
        let ((a, m), (b, n)) = (self.as_small()?, other.as_small()?);
        let places = m - n + PLACES;
        let (a, b) = (shifted(a, places)?, shifted(b, -places)?);
        let quotient = a.checked_div(b)?;
        let away = rounds_away(((a % b).unsigned_abs() * 2).cmp(&b.unsigned_abs()), quotient % 2 != 0);
        Self::small(quotient + i128::from(away) * a.signum() * b.signum(), -PLACES)
    }

    fn div_big(&self, other: &Number) -> Number {
        let ((a, m), (b, n)) = (self.to_big(), other.to_big());
        let places = m - n + i64::from(PLACES);
        let ((sign, a), (other_sign, b)) = (shifted_big(a, places).into_parts(), shifted_big(b, -places).into_parts());
        let quotient = &a / &b;
        let away = rounds_away((a % &b * 2u8).cmp(&b), quotient.bit(0));
        Self::from_big(&BigInt::from_biguint(sign * other_sign, quotient + u8::from(away)), (-PLACES).into())
    }
}

impl From<i64> for Number {
    fn from(integer: i64) -> Number {
        Number(Form::Small { mantissa: integer.into(), exponent: 0 })
    }
}

impl Ord for Number {
    fn cmp(&self, other: &Number) -> Ordering {
        self.aligned(other).map_or_else(|| self.to_digits().compare(&other.to_digits()), |(a, b, _)| a.cmp(&b))
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Number) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Number) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Number {}

/// The one text of a value: no exponent and no needless zeros. Only a number far past the limit, which arithmetic on
/// allowed operands cannot give, keeps an exponent.
impl fmt::Display for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((integer, 0)) = self.as_small() {
            return write!(formatter, "{integer}");
        }
        let number = self.to_digits();
        let (sign, digits) = (if number.sign == Sign::Minus { "-" } else { "" }, &number.digits);
        let exponent = isize::try_from(&number.exponent).ok().filter(|_| number.lies_within(3 * Self::MAX_EXPONENT));
        match exponent.map(|exponent| (exponent >= 0, exponent.unsigned_abs())) {
            _ if digits.is_empty() => formatter.write_str("0"),
            None => write!(formatter, "{sign}{digits}e{}", number.exponent),
            Some((true, zeros)) => write!(formatter, "{sign}{digits}{:0<zeros$}", ""),
            Some((false, places)) if places >= digits.len() => write!(formatter, "{sign}0.{digits:0>places$}"),
            Some((false, places)) => {
                let (whole, fraction) = digits.split_at(digits.len() - places);
                write!(formatter, "{sign}{whole}.{fraction}")
            }
        }
    }
}

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.to_string())
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Number, D::Error> {
        Number::parse(&String::deserialize(deserializer)?).ok_or_else(|| serde::de::Error::custom("expected a number"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(text: &str) -> Number {
        Number::parse(text).unwrap()
    }

    #[test]
    fn only_the_stated_form_is_a_number() {
        for text in ["", "-", ".5", "5.", "1e", "1e+", "1e1.5", " 1", "1 ", "1,5", "1_0", "1e1_0", "+-1", "NaN", "١"] {
            assert!(Number::parse(text).is_none(), "{text}");
        }
    }

    #[test]
    fn each_value_prints_one_way() {
        let table = [
            ("+007", "7"),
            ("-0", "0"),
            ("-0.0e99999999999999999999", "0"),
            ("1.50", "1.5"),
            ("2E+3", "2000"),
            ("-25e-4", "-0.0025"),
            ("0.25", "0.25"),
            ("1234567890123456789012345678901234567890.10", "1234567890123456789012345678901234567890.1"),
            ("120e45678901234567890123", "12e45678901234567890124"),
        ];
        for (text, printed) in table {
            assert_eq!(number(text).to_string(), printed);
            assert_eq!(number(text), number(printed));
        }
    }

    #[test]
    fn order_is_by_value_for_any_exponent() {
        let rising = "-1e99999999999999999999 -1e900 -10 -9.5 -1e-5000 0 1e-99999999999999999999 1e-900 0.1 9 10 1e50 \
                      1.1e50 12e45678901234567890123 2e45678901234567890124";
        let rising: Vec<_> = rising.split(' ').map(number).collect();
        for (i, a) in rising.iter().enumerate() {
            for (j, b) in rising.iter().enumerate() {
                assert_eq!(a.cmp(b), i.cmp(&j), "{a} and {b}");
            }
        }
    }

    #[test]
    fn the_limit_is_on_both_sides() {
        let within =
            ["1e10000", "1e-10000", "0e20000", "1e10001", "0.1e-10000"].map(|text| number(text).is_within_limit());
        assert_eq!(within, [true, true, true, false, false]);
    }

    #[test]
    fn arithmetic_is_exact() {
        let table = [
            "0.1 + 0.2 0.3",
            "1e40 + 0.5 10000000000000000000000000000000000000000.5",
            "9007199254740993 - 9007199254740992 1",
            "1e5000 - 1e5000 0",
            "-0.5 * 0 0",
            "99999999999999999999 * -99999999999999999999 -9999999999999999999800000000000000000001",
            "2 / 3 0.666666666667",
            "2 / -3 -0.666666666667",
            "1 / 2e12 0",
            "-3 / 2e12 -0.000000000002",
            "5 / 2e12 0.000000000002",
            "1e30 / 3 333333333333333333333333333333.333333333333",
        ];
        for row in table {
            let [a, operator, b, expected] = row.split(' ').collect::<Vec<_>>()[..] else { panic!("{row}") };
            let (a, b) = (number(a), number(b));
            let result = match operator {
                "+" => a.add(&b),
                "-" => a.sub(&b),
                "*" => a.mul(&b),
                _ => a.div(&b).inspect(|quotient| assert_eq!(*quotient, a.div_big(&b), "{row}")).unwrap(),
            };
            assert_eq!(result.to_string(), expected, "{row}");
        }
        assert_eq!(number("1").div(&number("0e5000")), None);
    }
}
