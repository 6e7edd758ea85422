//! Fuzzes SpaceEx expressions.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| hyb::fuzzing::expression(bytes));
