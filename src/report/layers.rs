//! Places the boxes of a graph in rows, after Sugiyama.
//!
//! Each edge gets a slot of its own in every row that it passes, and its label stands in one of
//! them. Edges run straight through rows and bend only between them, so none crosses a box or a label.

pub type Size = (f64, f64);

const GAP: f64 = 18.0;
const SWEEPS: usize = 24;

/// A node, a label, or the place where an edge passes a row.
#[derive(Clone, Default)]
pub struct Slot {
    pub row: usize,
    pub size: Size,
    /// The middle.
    pub x: f64,
    above: Vec<usize>,
    below: Vec<usize>,
}

pub struct Layers {
    /// The nodes first.
    pub slots: Vec<Slot>,
    /// For each edge, the slots from its source to its target, and the one that holds its label.
    pub routes: Vec<(Vec<usize>, usize)>,
    /// The top and bottom of each row.
    pub bands: Vec<(f64, f64)>,
    pub width: f64,
    rows: Vec<Vec<usize>>,
}

impl Layers {
    /// Nodes go down the page in their given order, as far as the edges between them demand.
    pub fn new(nodes: &[Size], edges: &[(usize, usize, Size)]) -> Self {
        let mut slots: Vec<_> = nodes.iter().map(|size| Slot { size: *size, ..Slot::default() }).collect();
        let mut downward: Vec<_> = edges
            .iter()
            .map(|(from, to, _)| (*from.min(to), *from.max(to)))
            .filter(|(upper, lower)| upper != lower)
            .collect();
        downward.sort_unstable();
        downward.iter().for_each(|&(upper, lower)| slots[lower].row = slots[lower].row.max(slots[upper].row + 2));
        // A node with nothing above it sinks to just over the highest node that it leads to.
        for upper in (0..nodes.len()).rev().filter(|node| downward.iter().all(|edge| edge.1 != *node)) {
            slots[upper].row =
                downward.iter().filter(|edge| edge.0 == upper).map(|edge| slots[edge.1].row - 2).min().unwrap_or(0);
        }
        let mut routes = Vec::new();
        for &(from, to, label) in edges {
            let (upper, lower) = (from.min(to), from.max(to));
            let mut route = vec![upper];
            for row in slots[upper].row + 1..slots[lower].row.max(slots[upper].row + 2) {
                route.push(slots.len());
                slots.push(Slot { row, ..Slot::default() });
            }
            route.push(lower);
            for pair in route.windows(2).filter(|pair| pair[1] != upper) {
                slots[pair[0]].below.push(pair[1]);
                slots[pair[1]].above.push(pair[0]);
            }
            if from > to {
                route.reverse();
            }
            slots[route[1]].size = label;
            routes.push((route.clone(), route[1]));
        }
        let mut rows = vec![Vec::new(); slots.iter().map(|slot| slot.row + 1).max().unwrap_or(0)];
        slots.iter().enumerate().for_each(|(at, slot)| rows[slot.row].push(at));
        let mut layers = Self { slots, routes, bands: Vec::new(), width: 0.0, rows };
        layers.order();
        layers.place();
        layers
    }

    /// The mean place of a slot's neighbours on the chosen sides, or its own if it has none.
    fn pull(&self, at: usize, above: bool, below: bool) -> f64 {
        let slot = &self.slots[at];
        let neighbours = slot.above.iter().filter(|_| above).chain(slot.below.iter().filter(|_| below));
        let (sum, count) = neighbours.fold((0.0, 0.0), |(sum, count), other| (sum + self.slots[*other].x, count + 1.0));
        if count > 0.0 { sum / count } else { slot.x }
    }

    fn number(&mut self, row: usize) {
        let middle = self.rows[row].len() as f64 / 2.0;
        self.rows[row].iter().enumerate().for_each(|(place, at)| self.slots[*at].x = place as f64 - middle);
    }

    /// Sorts each row by its neighbours in the one before, down and up, and keeps the order with
    /// the fewest crossings.
    fn order(&mut self) {
        (0..self.rows.len()).for_each(|row| self.number(row));
        let mut best = (self.crossings(), self.rows.clone());
        for sweep in 0..SWEEPS {
            let down = sweep % 2 == 0;
            for step in 0..self.rows.len() {
                let row = if down { step } else { self.rows.len() - 1 - step };
                let mut keyed: Vec<_> = self.rows[row].iter().map(|at| (self.pull(*at, down, !down), *at)).collect();
                if sweep % 4 >= 2 {
                    keyed.reverse();
                }
                keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
                self.rows[row] = keyed.into_iter().map(|(_, at)| at).collect();
                self.number(row);
            }
            best = std::cmp::min_by_key(best, (self.crossings(), self.rows.clone()), |order| order.0);
        }
        self.rows = best.1;
    }

    fn crossings(&self) -> usize {
        let in_row = |row: &Vec<usize>| {
            let links: Vec<_> = row
                .iter()
                .flat_map(|at| self.slots[*at].below.iter().map(|other| (self.slots[*at].x, self.slots[*other].x)))
                .collect();
            links.iter().map(|a| links.iter().filter(|b| a.0 < b.0 && a.1 > b.1).count()).sum::<usize>()
        };
        self.rows.iter().map(in_row).sum()
    }

    /// Moves each slot toward its neighbours, as near as the order and the sizes allow.
    fn place(&mut self) {
        self.slots.iter_mut().for_each(|slot| slot.x = 0.0);
        for row in
            (0..4 * SWEEPS).flat_map(|_| (0..self.rows.len()).chain((0..self.rows.len()).rev())).collect::<Vec<_>>()
        {
            // With the widths taken out, this is a least-squares fit by a rising sequence, which
            // pooling adjacent violators solves.
            let (mut offsets, mut pools, mut edge) = (Vec::new(), Vec::<(f64, usize)>::new(), 0.0);
            for &at in &self.rows[row] {
                offsets.push(edge + self.slots[at].size.0 / 2.0);
                let mut pool = (self.pull(at, true, true) - edge - self.slots[at].size.0 / 2.0, 1);
                edge += self.slots[at].size.0 + GAP;
                while let Some(last) = pools.pop_if(|last| last.0 / last.1 as f64 > pool.0 / pool.1 as f64) {
                    pool = (pool.0 + last.0, pool.1 + last.1);
                }
                pools.push(pool);
            }
            let shifts = pools.iter().flat_map(|(sum, count)| std::iter::repeat_n(sum / *count as f64, *count));
            self.rows[row]
                .iter()
                .zip(offsets)
                .zip(shifts)
                .for_each(|((at, offset), shift)| self.slots[*at].x = offset + shift);
        }
        let left = self.slots.iter().map(|slot| slot.x - slot.size.0 / 2.0).fold(f64::INFINITY, f64::min);
        self.slots.iter_mut().for_each(|slot| slot.x += GAP - left);
        self.width = self.slots.iter().map(|slot| slot.x + slot.size.0 / 2.0).fold(0.0, f64::max) + GAP;
        let mut top = GAP;
        for row in &self.rows {
            let slots = || row.iter().map(|at| &self.slots[*at]);
            let reach = slots()
                .flat_map(|slot| slot.above.iter().map(|other| (self.slots[*other].x - slot.x).abs()))
                .fold(0.0, f64::max);
            top += if self.bands.is_empty() { 0.0 } else { (24.0 + reach / 10.0).min(80.0) };
            self.bands.push((top, top + slots().map(|slot| slot.size.1).fold(0.0, f64::max)));
            top = self.bands[self.bands.len() - 1].1;
        }
    }

    pub fn height(&self) -> f64 {
        self.bands.last().map_or(0.0, |band| band.1) + GAP
    }

    /// The top and bottom of a slot, which is centred in its row.
    pub fn extent(&self, at: usize) -> (f64, f64) {
        let (band, height) = (self.bands[self.slots[at].row], self.slots[at].size.1);
        ((band.0 + band.1 - height) / 2.0, (band.0 + band.1 + height) / 2.0)
    }
}
