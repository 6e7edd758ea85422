//! Numbers and names as they stand in results.

use crate::math::float::significant;

/// The shortest text that reads back as the value.
pub fn digits(value: f64) -> String {
    if value == 0.0 || (1e-5..1e15).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

/// To eight significant digits.
pub fn short(value: f64) -> String {
    digits(significant(value, 8))
}

/// To six significant digits, rounded up if `side` is 1 and down if it is -1.
pub fn outward(value: f64, side: f64) -> String {
    let near = significant(value, 6);
    let unit = 10f64.powf(value.abs().log10().floor() - 5.0);
    short(if side * near < side * value { near + side * unit } else { near })
}

/// A CSV field that a spreadsheet takes as text, never as a formula.
pub fn csv_text(text: &str) -> String {
    let guard = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    if text.contains([',', '"', '\n', '\r']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_round_outwards() {
        assert_eq!([outward(0.12345649, 1.0), outward(0.12345651, -1.0)], ["0.123457", "0.123456"]);
        assert_eq!([outward(-9.9999901e-9, -1.0), outward(0.1, 1.0)], ["-1e-8", "0.1"]);
        assert_eq!([outward(0.0, -1.0), outward(f64::NEG_INFINITY, -1.0)], ["0", "-inf"]);
    }

    #[test]
    fn names_stay_text() {
        assert_eq!([csv_text("a[1,2]"), csv_text("=1+1"), csv_text("x")], ["\"a[1,2]\"", "'=1+1", "x"]);
    }
}
