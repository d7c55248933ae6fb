//! The register machine that runs callbacks, tasks, top-level code and the fallback for DSP.
//!
//! Internal to Fipple. It knows no language: registers are untagged words, and each instruction
//! says which type it reads. Once [`Machine::seal`] has been called nothing here allocates.

mod arithmetic;
mod console;
mod fault;
mod fiber;
mod heap;
mod inline;
mod instruction;
mod interpreter;
mod loops;
mod machine;
mod memory;
mod meter;
mod pages;
mod primitive;
mod program;
mod word;
pub mod x86;

pub use arithmetic::{Binary, Comparison, IntegerBinary, Unary};
pub use console::Console;
pub use fault::Fault;
pub use fiber::{FRAME_HEADER, Fiber};
pub use inline::{Arithmetic, Inline, ROUNDER};
pub use instruction::{Address, FunctionId, Instruction, Register};
pub use interpreter::{Exit, Flow, Host, HostCall};
pub use machine::{BUILD_STEP_LIMIT, Machine, build_steps};
pub use memory::Memory;
pub use meter::{ENDLESS_STEPS, Meter, PRINT_STEPS};
pub use pages::{Pages, reserved};
pub use primitive::Primitive;
pub use program::{Assembler, Function, Label, Program, Site};
pub use word::Word;
