//! Splits a problem into parts that can be solved apart.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::id::VarId;

/// Splits items into blocks that share no variable, keeping their order. `variables` visits the
/// variables through which an item is tied to others.
pub fn independent<T>(items: Vec<T>, mut variables: impl FnMut(&T, &mut dyn FnMut(VarId))) -> Vec<Vec<T>> {
    let mut sets = UnionFind::new(items.len());
    let mut first_user = FxHashMap::default();
    for (at, item) in items.iter().enumerate() {
        variables(item, &mut |variable| {
            sets.union(at, *first_user.entry(variable).or_insert(at));
        });
    }
    let mut places = vec![None; items.len()];
    let mut blocks: Vec<Vec<T>> = Vec::new();
    for (at, item) in items.into_iter().enumerate() {
        let place = *places[sets.find_mut(at)].get_or_insert(blocks.len());
        match blocks.get_mut(place) {
            Some(block) => block.push(item),
            None => blocks.push(vec![item]),
        }
    }
    blocks
}
