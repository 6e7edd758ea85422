//! A modelling language, compiler and verifier for hybrid systems.
#![allow(dead_code, unused_imports)]

mod diagnostic;
mod ir;
mod math;
mod source;
mod spaceex;
mod syntax;
