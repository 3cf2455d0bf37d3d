//! What an interval run of the tape says about its box: smoothness, and where zeros cannot be.

use super::function::{Binary, Unary};
use super::interval::Interval;
use super::scalar::Scalar;
use super::tape::{Evaluator, Operation};
use std::f64::consts::{FRAC_PI_2, PI};

/// Every x with x·factor in `product`.
#[inline(always)]
fn quotient(product: Interval, factor: Interval) -> Interval {
    if product.contains(0.0) && factor.contains(0.0) { Interval::ENTIRE } else { product / factor }
}

/// The part of `x` whose image under `op` can lie in `value`.
fn preimage(op: Unary, value: Interval, x: Interval) -> Interval {
    let either_sign = |size: Interval| x.intersect(size).hull(x.intersect(-size));
    match op {
        Unary::Negate => -value,
        Unary::Power(2) => either_sign(value.unary(Unary::Sqrt)),
        Unary::Abs => either_sign(value),
        Unary::Exp => value.unary(Unary::Log),
        Unary::Log => value.unary(Unary::Exp),
        Unary::Sqrt => value.unary(Unary::Power(2)),
        _ => x,
    }
}

impl Evaluator<Interval> {
    /// After a run: whether the box is clear of poles, jumps and the edges of every function's
    /// domain. Kinks (`abs`, `min`, `max`) show as jumps on a tape that holds their derivatives.
    pub fn is_continuous(&self) -> bool {
        self.tape.instructions.iter().all(|instruction| {
            let (a, b) = (self.registers[instruction.a as usize], self.registers[instruction.b as usize]);
            match instruction.operation {
                Operation::Divide => !b.contains(0.0),
                Operation::Unary(Unary::Power(..0)) => !a.contains(0.0),
                Operation::Unary(Unary::Sign | Unary::Heaviside) => !a.contains(0.0) || a.width() == 0.0,
                Operation::Unary(Unary::Log | Unary::Stumpff(_)) => a.lo > 0.0,
                Operation::Unary(Unary::Sqrt) => a.lo >= 0.0,
                Operation::Binary(Binary::Power) => a.lo > 0.0 || (a.lo == 0.0 && b.lo > 0.0),
                Operation::Unary(Unary::Asin | Unary::Acos) => a.magnitude() <= 1.0,
                Operation::Unary(Unary::Tan) => !a.may_reach(FRAC_PI_2, PI),
                Operation::Binary(Binary::Atan2) => !a.touches_angle_cut(b),
                _ => true,
            }
        }) && self.outputs().all(|value| value.is_bounded())
    }

    /// Shrinks `bounds` without losing a common zero of the outputs, by one forward and one
    /// backward pass (HC4). Returns false if there is no such zero.
    pub fn contract(&mut self, bounds: &mut [Interval]) -> bool {
        self.evaluate(bounds);
        let tape = &*self.tape;
        let first_varying = tape.first_result() + tape.constant_instructions;
        let registers = &mut self.registers;
        // Constants keep their values for the next run.
        let narrow = |registers: &mut [Interval], register: u32, to: Interval| {
            let register = register as usize;
            let narrowed = registers[register].intersect(to);
            if register < bounds.len() || register >= first_varying {
                registers[register] = narrowed;
            }
            !narrowed.is_empty()
        };
        if !tape.outputs.iter().all(|&output| narrow(registers, output, Interval::ZERO)) {
            return false;
        }
        for (k, instruction) in tape.instructions[tape.constant_instructions..].iter().enumerate().rev() {
            let value = registers[first_varying + k];
            let (a, b) = (registers[instruction.a as usize], registers[instruction.b as usize]);
            let (new_a, new_b) = match instruction.operation {
                Operation::Add => (value - b, value - a),
                Operation::Subtract => (value + b, a - value),
                Operation::Multiply => (quotient(value, b), quotient(value, a)),
                Operation::Divide => (value * b, quotient(a, value)),
                Operation::Unary(op) => (preimage(op, value, a), b),
                Operation::Binary(_) => continue,
            };
            if !(narrow(registers, instruction.a, new_a) && narrow(registers, instruction.b, new_b)) {
                return false;
            }
        }
        let count = bounds.len();
        bounds.copy_from_slice(&registers[..count]);
        true
    }
}
