//! Straight-line code compiled from the graph, and its evaluation on any kind of number.

use super::decimal::Decimal;
use super::function::{Binary, Unary};
use super::graph::{Graph, Id, Node};
use super::lanes::Lanes;
use super::scalar::Scalar;
use multiversion::multiversion;
use std::sync::Arc;

#[derive(Debug)]
enum Literal {
    Number(f64),
    Decimal(Decimal),
    Pi,
}

/// Arithmetic has variants of its own, so that it costs one dispatch.
#[derive(Debug, Clone, Copy)]
pub(super) enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Unary(Unary),
    Binary(Binary),
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Instruction {
    pub operation: Operation,
    pub a: u32,
    pub b: u32,
}

/// Registers hold the inputs, the literals, and then one result for each instruction.
/// Instructions that do not depend on an input come first and run only once.
#[derive(Debug)]
pub struct Tape {
    inputs: usize,
    literals: Vec<Literal>,
    pub(super) instructions: Vec<Instruction>,
    pub(super) constant_instructions: usize,
    pub(super) outputs: Vec<u32>,
}

impl Tape {
    /// An input that `outputs` depend on but `inputs` leaves out evaluates to NaN.
    pub fn compile(graph: &Graph, inputs: &[Id], outputs: &[Id]) -> Arc<Self> {
        const UNSET: u32 = u32::MAX;
        let order = graph.reachable(outputs);
        let size = order.iter().chain(inputs).max().map_or(0, |id| id.index() + 1);
        let (mut register, mut varies) = (vec![UNSET; size], vec![false; size]);
        for (k, id) in inputs.iter().enumerate() {
            register[id.index()] = k as u32;
            varies[id.index()] = true;
        }
        let (mut literals, mut constant, mut varying) = (Vec::new(), Vec::new(), Vec::new());
        for &id in &order {
            let literal = match graph.node(id) {
                _ if varies[id.index()] => continue,
                node @ (Node::Unary(..) | Node::Binary(..)) => {
                    varies[id.index()] = node.operands().any(|operand| varies[operand.index()]);
                    if varies[id.index()] { &mut varying } else { &mut constant }.push(id);
                    continue;
                }
                Node::Number(bits) => Literal::Number(f64::from_bits(bits)),
                Node::Decimal(index) => Literal::Decimal(graph.decimal_at(index).clone()),
                Node::Pi => Literal::Pi,
                Node::Input(_) | Node::Delayed { .. } => Literal::Number(f64::NAN),
            };
            register[id.index()] = (inputs.len() + literals.len()) as u32;
            literals.push(literal);
        }
        let mut instructions = Vec::with_capacity(constant.len() + varying.len());
        for id in constant.iter().chain(&varying) {
            let (operation, a, b) = match graph.node(*id) {
                Node::Unary(op, a) => (Operation::Unary(op), a, a),
                Node::Binary(Binary::Add, a, b) => (Operation::Add, a, b),
                Node::Binary(Binary::Subtract, a, b) => (Operation::Subtract, a, b),
                Node::Binary(Binary::Multiply, a, b) => (Operation::Multiply, a, b),
                Node::Binary(Binary::Divide, a, b) => (Operation::Divide, a, b),
                Node::Binary(op, a, b) => (Operation::Binary(op), a, b),
                _ => continue,
            };
            register[id.index()] = (inputs.len() + literals.len() + instructions.len()) as u32;
            instructions.push(Instruction { operation, a: register[a.index()], b: register[b.index()] });
        }
        let outputs = outputs.iter().map(|id| register[id.index()]).collect();
        Arc::new(Self { inputs: inputs.len(), literals, instructions, constant_instructions: constant.len(), outputs })
    }

    /// The number of operations in one evaluation.
    pub fn cost(&self) -> usize {
        self.instructions.len() - self.constant_instructions
    }

    pub(super) fn first_result(&self) -> usize {
        self.inputs + self.literals.len()
    }
}

#[inline(always)]
fn execute<T: Scalar>(instructions: &[Instruction], registers: &mut [T], first: usize) {
    for (target, instruction) in (first..).zip(instructions) {
        let (a, b) = (&registers[instruction.a as usize], &registers[instruction.b as usize]);
        registers[target] = match instruction.operation {
            Operation::Add => a.binary(Binary::Add, b),
            Operation::Subtract => a.binary(Binary::Subtract, b),
            Operation::Multiply => a.binary(Binary::Multiply, b),
            Operation::Divide => a.binary(Binary::Divide, b),
            Operation::Unary(op) => a.unary(op),
            Operation::Binary(op) => a.binary(op, b),
        };
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn execute_lanes(instructions: &[Instruction], registers: &mut [Lanes], first: usize) {
    execute(instructions, registers, first);
}

/// A tape with its registers. Running it allocates nothing unless the numbers themselves do.
#[derive(Debug, Clone)]
pub struct Evaluator<T> {
    pub(super) tape: Arc<Tape>,
    pub(super) registers: Vec<T>,
}

impl<T: Scalar> Evaluator<T> {
    pub fn new(tape: &Arc<Tape>) -> Self {
        let mut registers = vec![T::number(0.0); tape.first_result() + tape.instructions.len()];
        for (register, literal) in registers[tape.inputs..].iter_mut().zip(&tape.literals) {
            *register = match literal {
                Literal::Number(value) => T::number(*value),
                Literal::Decimal(decimal) => T::decimal(decimal),
                Literal::Pi => T::pi(),
            };
        }
        execute(&tape.instructions[..tape.constant_instructions], &mut registers, tape.first_result());
        Self { tape: Arc::clone(tape), registers }
    }

    /// The inputs, which keep their values between runs.
    #[inline(always)]
    pub fn inputs(&mut self) -> &mut [T] {
        &mut self.registers[..self.tape.inputs]
    }

    pub fn run(&mut self) {
        let skipped = self.tape.constant_instructions;
        execute(&self.tape.instructions[skipped..], &mut self.registers, self.tape.first_result() + skipped);
    }

    /// Sets the leading inputs and runs.
    pub fn evaluate(&mut self, inputs: &[T]) -> &Self {
        self.registers[..inputs.len()].clone_from_slice(inputs);
        self.run();
        self
    }

    #[inline(always)]
    pub fn output(&self, index: usize) -> &T {
        &self.registers[self.tape.outputs[index] as usize]
    }

    #[inline(always)]
    pub fn outputs(&self) -> impl ExactSizeIterator<Item = &T> {
        self.tape.outputs.iter().map(|&register| &self.registers[register as usize])
    }
}

impl Evaluator<Lanes> {
    /// Like `run`, with the vector instructions that this processor turns out to have.
    pub fn run_vectorised(&mut self) {
        let skipped = self.tape.constant_instructions;
        execute_lanes(&self.tape.instructions[skipped..], &mut self.registers, self.tape.first_result() + skipped);
    }
}
