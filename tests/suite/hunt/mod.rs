//! Looks for wrong verdicts on random models, by setting all that `hyb` can do against itself and
//! against an interpreter of the tests' own. `docs/architecture.md` says how to run a long hunt.

mod affine;
mod generate;
mod network;
mod reference;
mod steady;
mod trial;
