//! Fuzzes SpaceEx configurations.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| hyb::fuzzing::cfg(bytes));
