//! Advice for names that are not declared, but that other tools would know.

const DERIVATIVE: &str = "a derivative is written with a prime, as in `flow x' = v;`";

pub fn for_function(name: &str) -> Option<&'static str> {
    Some(match name {
        "der" | "diff" | "deriv" => DERIVATIVE,
        "sign" | "sgn" => "write it with `if`, as in `(if u >= 0 then 1 else -1)`",
        "sat" | "saturate" | "clamp" | "clip" => "write `min(max(u, low), high)`",
        "pre" | "old" => "in an update, a plain name is the old value, and `next(x)` the new one",
        "pow" => "a power is written with `^`",
        _ => return None,
    })
}

/// `is_variable` tells which names are declared.
pub fn for_value(name: &str, is_variable: impl Fn(&str) -> bool) -> Option<&'static str> {
    let stems = [name.strip_prefix('d'), name.strip_suffix("_dot"), name.strip_suffix("dot")];
    Some(match name {
        "t" | "time" => "only assertions know `time`; elsewhere, declare a clock with `controlled t: clock;`",
        "True" | "TRUE" | "False" | "FALSE" => "write `true` or `false`",
        "inf" | "Inf" | "infinity" => "there is no infinity; leave the bound or the `within` out",
        _ if name == "dt" || stems.into_iter().flatten().any(is_variable) => DERIVATIVE,
        _ => return None,
    })
}
