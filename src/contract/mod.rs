//! Proves contracts, after Damm, Dierks, Oehlerking and Pnueli, and `eventually` claims, by Lyapunov
//! functions. It never refutes: what it cannot prove it leaves with a [`crate::diagnostic::Doubt`].

mod active;
mod basic;
mod dynamics;
mod eventually;
mod face;
mod finding;
mod function;
mod lyapunov;
mod prover;
mod search;
mod timing;

pub use eventually::eventually;
pub use finding::Finding;
pub use prover::Prover;
