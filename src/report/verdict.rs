//! A verdict in words.

use super::cells::digits;
use crate::verify::Judgement;

/// The times that a proof covers.
pub fn coverage(result: &Judgement) -> String {
    match (result.bound.map(digits), result.horizon.map(digits)) {
        (Some(bound), Some(horizon)) => format!("settled from time {bound} up to time {horizon}"),
        (Some(bound), None) => format!("settled from time {bound} on"),
        (None, Some(horizon)) => format!("up to time {horizon}"),
        (None, None) => "for all time".into(),
    }
}
