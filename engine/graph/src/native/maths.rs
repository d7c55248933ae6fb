//! Arithmetic as machine code. Each operation gives the same bits as the VM's.

use std::f64::consts::{FRAC_1_PI, PI};

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{AbiParam, InstBuilder, MemFlagsData, Signature, Type, Value};
use cranelift_frontend::FunctionBuilder;
use fipple_vm::{Binary, Comparison, Unary, sine};

/// The address of a C function that applies the operation.
macro_rules! library {
    (Unary::$operation:ident) => {{
        extern "C" fn apply(value: f64) -> f64 {
            Unary::$operation.apply(value)
        }
        apply as *const u8
    }};
    (Binary::$operation:ident) => {{
        extern "C" fn apply(left: f64, right: f64) -> f64 {
            Binary::$operation.apply(left, right)
        }
        apply as *const u8
    }};
}

/// What Cranelift calls on a processor without FMA or SSE4.1. A host need not export these names.
pub(super) fn fallbacks() -> [(&'static str, *const u8); 4] {
    extern "C" fn multiply_add(left: f64, right: f64, addend: f64) -> f64 {
        left.mul_add(right, addend)
    }
    [
        ("fma", multiply_add as *const u8),
        ("floor", library!(Unary::Floor)),
        ("ceil", library!(Unary::Ceil)),
        ("trunc", library!(Unary::Truncate)),
    ]
}

/// Calls the C function at `address`, whose parameters and result all have the type `kind`.
pub(super) fn call(
    builder: &mut FunctionBuilder,
    address: *const u8,
    kind: Type,
    arguments: &[Value],
) -> Value {
    let mut signature = Signature::new(builder.func.signature.call_conv);
    signature.params = vec![AbiParam::new(kind); arguments.len()];
    signature.returns.push(AbiParam::new(kind));
    let signature = builder.import_signature(signature);
    let callee = builder.ins().iconst(I64, address.expose_provenance() as i64);
    let call = builder.ins().call_indirect(signature, callee, arguments);
    builder.inst_results(call)[0]
}

pub(super) fn unary(builder: &mut FunctionBuilder, operation: Unary, value: Value) -> Value {
    let address = match operation {
        Unary::Sqrt => return builder.ins().sqrt(value),
        Unary::Abs => return builder.ins().fabs(value),
        Unary::Floor => return builder.ins().floor(value),
        Unary::Ceil => return builder.ins().ceil(value),
        Unary::Truncate => return builder.ins().trunc(value),
        Unary::Round => return round(builder, value),
        Unary::InlineSin => return sine_or_cosine(builder, value, false),
        Unary::InlineCos => return sine_or_cosine(builder, value, true),
        Unary::Sin => library!(Unary::Sin),
        Unary::Cos => library!(Unary::Cos),
        Unary::Tan => library!(Unary::Tan),
        Unary::Asin => library!(Unary::Asin),
        Unary::Acos => library!(Unary::Acos),
        Unary::Atan => library!(Unary::Atan),
        Unary::Sinh => library!(Unary::Sinh),
        Unary::Cosh => library!(Unary::Cosh),
        Unary::Tanh => library!(Unary::Tanh),
        Unary::Exp => library!(Unary::Exp),
        Unary::Log => library!(Unary::Log),
    };
    call(builder, address, F64, &[value])
}

/// Any operation but those that give a truth value. `left_is_number` says that it is not NaN.
pub(super) fn binary(
    builder: &mut FunctionBuilder,
    operation: Binary,
    left: Value,
    right: Value,
    left_is_number: bool,
) -> Value {
    match operation {
        Binary::Add => builder.ins().fadd(left, right),
        Binary::Subtract => builder.ins().fsub(left, right),
        Binary::Multiply => builder.ins().fmul(left, right),
        Binary::Divide => builder.ins().fdiv(left, right),
        Binary::Remainder => call(builder, library!(Binary::Remainder), F64, &[left, right]),
        Binary::Power => call(builder, library!(Binary::Power), F64, &[left, right]),
        Binary::Atan2 => call(builder, library!(Binary::Atan2), F64, &[left, right]),
        Binary::Minimum | Binary::Maximum => {
            let (smaller, larger) =
                if operation == Binary::Minimum { (right, left) } else { (left, right) };
            let takes_right = builder.ins().fcmp(FloatCC::LessThan, smaller, larger);
            let result = builder.ins().select(takes_right, right, left);
            if left_is_number {
                return result;
            }
            let is_nan = builder.ins().fcmp(FloatCC::Unordered, left, left);
            builder.ins().select(is_nan, right, result)
        }
        Binary::Compare(_) | Binary::And | Binary::Or => {
            unreachable!("truth values are made as flags")
        }
    }
}

pub(super) fn compare(
    builder: &mut FunctionBuilder,
    comparison: Comparison,
    left: Value,
    right: Value,
) -> Value {
    let condition = match comparison {
        Comparison::Equal => FloatCC::Equal,
        Comparison::NotEqual => FloatCC::NotEqual,
        Comparison::Less => FloatCC::LessThan,
        Comparison::LessOrEqual => FloatCC::LessThanOrEqual,
        Comparison::Greater => FloatCC::GreaterThan,
        Comparison::GreaterOrEqual => FloatCC::GreaterThanOrEqual,
    };
    builder.ins().fcmp(condition, left, right)
}

/// A whole number below 2³² as an integer, without the checks of a true conversion.
pub(super) fn to_index(builder: &mut FunctionBuilder, whole: Value) -> Value {
    let rounder = builder.ins().f64const(sine::ROUNDER);
    let shifted = builder.ins().fadd(whole, rounder);
    let bits = builder.ins().bitcast(I64, MemFlagsData::new(), shifted);
    builder.ins().band_imm_u(bits, i64::from(u32::MAX))
}

/// Adding the largest number below a half, and not a half, keeps that very number from rounding up.
fn round(builder: &mut FunctionBuilder, value: Value) -> Value {
    let almost_half = builder.ins().f64const(0.5_f64.next_down());
    let outward = builder.ins().fcopysign(almost_half, value);
    let moved = builder.ins().fadd(value, outward);
    builder.ins().trunc(moved)
}

fn sine_or_cosine(builder: &mut FunctionBuilder, angle: Value, is_cosine: bool) -> Value {
    let (far, done) = (builder.create_block(), builder.create_block());
    let result = builder.append_block_param(done, F64);
    let near = polynomial(builder, angle, is_cosine);
    let (size, range) = (builder.ins().fabs(angle), builder.ins().f64const(sine::RANGE));
    let is_near = builder.ins().fcmp(FloatCC::LessThan, size, range);
    builder.ins().brif(is_near, done, &[near.into()], far, &[]);
    builder.set_cold_block(far);
    builder.switch_to_block(far);
    let exact = unary(builder, if is_cosine { Unary::Cos } else { Unary::Sin }, angle);
    builder.ins().jump(done, &[exact.into()]);
    builder.switch_to_block(done);
    result
}

/// Step for step the VM's polynomial, which has the explanations.
fn polynomial(builder: &mut FunctionBuilder, angle: Value, is_cosine: bool) -> Value {
    let [turns, rounder, half, minus_pi, minus_remainder] =
        [FRAC_1_PI, sine::ROUNDER, 0.5, -PI, -sine::PI_REMAINDER]
            .map(|value| builder.ins().f64const(value));
    let mut rounded = builder.ins().fma(angle, turns, if is_cosine { half } else { rounder });
    if is_cosine {
        rounded = builder.ins().fadd(rounded, rounder);
    }
    let mut half_turns = builder.ins().fsub(rounded, rounder);
    if is_cosine {
        half_turns = builder.ins().fsub(half_turns, half);
    }
    let rough = builder.ins().fma(half_turns, minus_pi, angle);
    let reduced = builder.ins().fma(half_turns, minus_remainder, rough);
    let bits = builder.ins().bitcast(I64, MemFlagsData::new(), rounded);
    let sign = builder.ins().ishl_imm_u(bits, 63);
    let sign = builder.ins().bitcast(F64, MemFlagsData::new(), sign);
    let signed = builder.ins().bxor(reduced, sign);
    let square = builder.ins().fmul(reduced, reduced);
    let fourth = builder.ins().fmul(square, square);
    let [first, second, third] = [0, 2, 4].map(|index| {
        let [constant, slope] =
            [index, index + 1].map(|index| builder.ins().f64const(sine::COEFFICIENTS[index]));
        builder.ins().fma(square, slope, constant)
    });
    let last = builder.ins().f64const(sine::COEFFICIENTS[6]);
    let low = builder.ins().fma(fourth, second, first);
    let high = builder.ins().fma(fourth, last, third);
    let eighth = builder.ins().fmul(fourth, fourth);
    let ratio = builder.ins().fma(eighth, high, low);
    builder.ins().fmul(signed, ratio)
}
