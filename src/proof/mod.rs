//! Interval proofs: that a box holds exactly one solution of a system, or none.

mod krawczyk;

pub use krawczyk::Krawczyk;
