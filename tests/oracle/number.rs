//! Exact decimals as fractions of 128-bit integers. An operation that overflows gives `None`.

use std::cmp::Ordering;

/// `digits / 10^places`.
#[derive(Clone, Copy, Debug)]
pub struct Number {
    digits: i128,
    places: u32,
}

fn power(places: u32) -> Option<i128> {
    10_i128.checked_pow(places)
}

/// Whether the text has the form `[+-]digits[.digits][(e|E)[+-]digits]`.
pub fn is_number(text: &str) -> bool {
    let digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let signed = |text: &str| digits(text.strip_prefix(['+', '-']).unwrap_or(text));
    let (whole, fraction, exponent) = split(text);
    signed(whole) && digits(fraction) && signed(exponent)
}

fn split(text: &str) -> (&str, &str, &str) {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
    (whole, fraction, exponent)
}

impl Number {
    pub const ZERO: Number = Number { digits: 0, places: 0 };

    /// Reads a text for which [`is_number`] holds.
    pub fn parse(text: &str) -> Option<Number> {
        let (whole, fraction, exponent) = split(text);
        let digits: i128 = format!("{whole}{fraction}").parse().ok()?;
        let places = fraction.len() as i32 - exponent.parse::<i32>().ok()?;
        Some(Number { digits: digits.checked_mul(power((-places).max(0) as u32)?)?, places: places.max(0) as u32 })
    }

    /// Both numerators over one denominator.
    fn aligned(self, other: Number) -> Option<(i128, i128, u32)> {
        let places = self.places.max(other.places);
        let widen = |number: Number| number.digits.checked_mul(power(places - number.places)?);
        Some((widen(self)?, widen(other)?, places))
    }

    pub fn compare(self, other: Number) -> Option<Ordering> {
        self.aligned(other).map(|(a, b, _)| a.cmp(&b))
    }

    pub fn is_zero(self) -> bool {
        self.digits == 0
    }

    pub fn plus(self, other: Number) -> Option<Number> {
        let (a, b, places) = self.aligned(other)?;
        Some(Number { digits: a.checked_add(b)?, places })
    }

    pub fn minus(self, other: Number) -> Option<Number> {
        self.plus(Number { digits: -other.digits, ..other })
    }

    pub fn times(self, other: Number) -> Option<Number> {
        Some(Number { digits: self.digits.checked_mul(other.digits)?, places: self.places + other.places })
    }

    /// Rounds half to even at 12 places.
    pub fn over(self, other: Number) -> Option<Number> {
        let (a, b, _) = self.aligned(other)?;
        let (above, below) = (a.abs().checked_mul(power(12)?)?, b.abs());
        let (quotient, rest) = (above.checked_div(below)?, above % below);
        let up = rest > below - rest || (rest == below - rest && quotient % 2 == 1);
        Some(Number { digits: (quotient + i128::from(up)) * a.signum() * b.signum(), places: 12 })
    }

    /// Rounds half to even.
    pub fn rounded(self, places: u32) -> Option<Number> {
        let unit = power(self.places.saturating_sub(places))?;
        let (quotient, rest) = (self.digits.abs() / unit, self.digits.abs() % unit);
        let up = 2 * rest > unit || (2 * rest == unit && quotient % 2 == 1);
        Some(Number { digits: (quotient + i128::from(up)) * self.digits.signum(), places: places.min(self.places) })
    }

    /// With no exponent and no trailing zeros.
    pub fn text(self) -> String {
        let digits = format!("{:01$}", self.digits.abs(), self.places as usize + 1);
        let (whole, fraction) = digits.split_at(digits.len() - self.places as usize);
        let sign = if self.digits < 0 { "-" } else { "" };
        format!("{sign}{whole}.{}", fraction.trim_end_matches('0')).trim_end_matches('.').to_owned()
    }
}

#[test]
fn division_rounds_half_to_even() {
    let divide = |a, b| Number::parse(a).unwrap().over(Number::parse(b).unwrap()).unwrap().text();
    assert_eq!(divide("-2", "3"), "-0.666666666667");
    assert_eq!(divide("1", "2e12"), "0");
    assert_eq!(divide("3", "2e12"), "0.000000000002");
    assert_eq!(divide("1e2", "0.50"), "200");
}
