//! Plants and controllers, after Damm, Dierks, Oehlerking and Pnueli, "Towards Component Based
//! Design of Hybrid Systems". Definitions and theorems are cited by their numbers there.

mod claims;
mod clauses;
mod integration;
mod interface;
mod routes;
mod structure;
mod supervisor;

pub use claims::Library;
pub use clauses::misplaced_clause;
