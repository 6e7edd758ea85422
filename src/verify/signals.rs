//! The signals that a command names.

use rustc_hash::FxHashSet;

use crate::diagnostic::{Diagnostic, nearest};
use crate::ir::{Network, Signal};

/// Each signal once, under the name that it was asked for by.
pub fn signals<'a>(network: &'a Network, names: &[&str]) -> Result<Vec<(String, &'a Signal)>, Diagnostic> {
    let named = |signal: &'a Signal| (signal.name.to_string(), signal);
    let usual: Vec<&str> = network.settings.vars.iter().flatten().map(|name| name.as_str()).collect();
    let names = if names.is_empty() { &usual } else { names };
    if names.is_empty() {
        return Ok(network.signals.iter().filter(|signal| !signal.alias).map(named).collect());
    }
    let (mut list, mut seen) = (Vec::new(), FxHashSet::default());
    for name in names {
        match network.find_signals(name).as_deref() {
            Ok([signal]) if !signal.name.starts_with(name) => list.push((name.to_string(), *signal)),
            Ok(signals) => list.extend(signals.iter().copied().map(named)),
            Err(signals) if signals.is_empty() => {
                let error = Diagnostic::new("E0710", network.span, format!("this system has no signal `{name}`"));
                let known = || network.signals.iter().map(|signal| signal.name.as_str());
                let is_inner = |path: &&str| path.strip_suffix(name).is_some_and(|head| head.ends_with('.'));
                let near = known().find(is_inner).or_else(|| nearest(name, known()));
                return Err(error.help(
                    near.map_or("give a variable's dotted path".into(), |near| format!("did you mean `{near}`?")),
                ));
            }
            Err(signals) => {
                let options: Vec<_> = signals.iter().take(8).map(|signal| format!("`{}`", signal.name)).collect();
                let error = Diagnostic::new("E0710", network.span, format!("`{name}` could be several signals"));
                return Err(error.help(format!("write {}", options.join(" or "))));
            }
        }
    }
    list.retain(|(name, _)| seen.insert(name.clone()));
    Ok(list)
}

/// The same for a table or a picture that has elapsed time anyway, so that `time` may be asked for
/// and is left out, unless the model declares it.
pub fn signals_beside_time<'a>(network: &'a Network, names: &[&str]) -> Result<Vec<(String, &'a Signal)>, Diagnostic> {
    let is_elapsed = |signal: &Signal| network.time.is_some_and(|time| signal.name == network.variable(time).name);
    let is_own = |name: &&str| *name != "time" || network.find_signals(name).is_ok_and(|found| !is_elapsed(found[0]));
    let mut found = signals(network, &names.iter().copied().filter(is_own).collect::<Vec<_>>())?;
    found.retain(|(_, signal)| !is_elapsed(signal));
    Ok(found)
}
