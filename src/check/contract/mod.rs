//! Plants and controllers, after Damm, Dierks, Oehlerking and Pnueli, "Towards Component Based
//! Design of Hybrid Systems". Definitions and theorems are cited by their numbers there.

mod arrival;
mod body;
mod boundary;
mod checks;
mod claims;
mod clauses;
mod closed;
mod departures;
mod finish;
mod integration;
mod interface;
mod lookup;
mod plants;
mod premises;
mod ranges;
mod routes;
mod structure;
mod supervisor;
mod trial;

pub use claims::Library;
