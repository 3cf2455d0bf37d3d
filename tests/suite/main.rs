//! The integration tests, as one program so that the library is linked once.
//!
//! Every expected value is a closed form or comes from an independent computation.

mod cases;
mod command_line;
mod comparison;
mod cycles;
mod delays;
mod equilibria;
mod figures;
mod import;
mod input;
mod manual;
mod maps;
mod simulation;
mod studies;
mod support;
