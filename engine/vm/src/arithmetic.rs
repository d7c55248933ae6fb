//! What each operator computes. Constant folding, the VM and native code all agree with this file.

/// An operation on one real.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "these are the functions of the same names in mathematics")]
pub enum Unary {
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Exp,
    /// The natural logarithm.
    Log,
    Sqrt,
    Abs,
    Floor,
    Ceil,
    /// Towards zero.
    Truncate,
    /// Halves go away from zero.
    Round,
    /// A polynomial, which native code holds inline.
    Inline(crate::Inline),
}

impl Unary {
    /// The result for `value`.
    #[inline]
    pub fn apply(self, value: f64) -> f64 {
        match self {
            Self::Sin => value.sin(),
            Self::Cos => value.cos(),
            Self::Tan => value.tan(),
            Self::Asin => value.asin(),
            Self::Acos => value.acos(),
            Self::Atan => value.atan(),
            Self::Sinh => value.sinh(),
            Self::Cosh => value.cosh(),
            Self::Tanh => value.tanh(),
            Self::Exp => value.exp(),
            Self::Log => value.ln(),
            Self::Sqrt => value.sqrt(),
            Self::Abs => value.abs(),
            Self::Floor => value.floor(),
            Self::Ceil => value.ceil(),
            Self::Truncate => value.trunc(),
            Self::Round => value.round(),
            Self::Inline(function) => function.apply(value),
        }
    }
}

/// An operation on two reals. A real is true if it is above zero; truth values are 1 and 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "these are IEEE 754 operations of the same names")]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// Takes the sign of the left side.
    Remainder,
    Power,
    Atan2,
    /// Ignores a NaN; of two equal values, gives the left.
    Minimum,
    /// Ignores a NaN; of two equal values, gives the left.
    Maximum,
    Compare(Comparison),
    And,
    Or,
}

impl Binary {
    /// The result for `left` and `right`.
    #[inline]
    pub fn apply(self, left: f64, right: f64) -> f64 {
        match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
            Self::Remainder => left % right,
            Self::Power => left.powf(right),
            Self::Atan2 => left.atan2(right),
            Self::Minimum if right < left || left.is_nan() => right,
            Self::Maximum if left < right || left.is_nan() => right,
            Self::Minimum | Self::Maximum => left,
            Self::Compare(comparison) => f64::from(comparison.holds(left, right)),
            Self::And => f64::from(left > 0.0 && right > 0.0),
            Self::Or => f64::from(left > 0.0 || right > 0.0),
        }
    }
}

/// A relation between two numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    /// As mimium and C write it.
    pub fn sign(self) -> &'static str {
        match self {
            Self::Equal => "==",
            Self::NotEqual => "!=",
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Greater => ">",
            Self::GreaterOrEqual => ">=",
        }
    }

    /// Whether `left` stands in this relation to `right`.
    #[inline]
    pub fn holds<Number: PartialOrd>(self, left: Number, right: Number) -> bool {
        match self {
            Self::Equal => left == right,
            Self::NotEqual => left != right,
            Self::Less => left < right,
            Self::LessOrEqual => left <= right,
            Self::Greater => left > right,
            Self::GreaterOrEqual => left >= right,
        }
    }
}

/// An operation on two 32-bit integers. All wrap, and none can fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum IntegerBinary {
    Add,
    Subtract,
    Multiply,
    /// Rounds towards zero; division by zero gives 0.
    Divide,
    /// Takes the sign of the left side; by zero it gives 0.
    Remainder,
    And,
    Or,
    Xor,
    ShiftLeft,
    /// Keeps the sign.
    ShiftRight,
    Minimum,
    Maximum,
}

impl IntegerBinary {
    /// The result for `left` and `right`.
    #[inline]
    pub fn apply(self, left: i32, right: i32) -> i32 {
        match self {
            Self::Add => left.wrapping_add(right),
            Self::Subtract => left.wrapping_sub(right),
            Self::Multiply => left.wrapping_mul(right),
            Self::Divide | Self::Remainder if right == 0 => 0,
            Self::Divide => left.wrapping_div(right),
            Self::Remainder => left.wrapping_rem(right),
            Self::And => left & right,
            Self::Or => left | right,
            Self::Xor => left ^ right,
            Self::ShiftLeft => left.wrapping_shl(right as u32),
            Self::ShiftRight => left.wrapping_shr(right as u32),
            Self::Minimum => left.min(right),
            Self::Maximum => left.max(right),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integer_division_cannot_fail() {
        assert_eq!(IntegerBinary::Divide.apply(7, 0), 0);
        assert_eq!(IntegerBinary::Divide.apply(i32::MIN, -1), i32::MIN);
        assert_eq!(IntegerBinary::Remainder.apply(i32::MIN, -1), 0);
    }
}
