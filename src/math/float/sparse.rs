//! Matrices as lists of their entries.

use super::scalar::{sparse_dot, upper};

/// Rows of `(column, value)` pairs. A column may repeat, and its values then add up.
#[derive(Clone, Debug)]
pub struct Sparse {
    columns: usize,
    starts: Vec<usize>,
    entries: Vec<(usize, f64)>,
}

impl Sparse {
    /// With no rows yet.
    pub fn new(columns: usize) -> Self {
        Self { columns, starts: vec![0], entries: Vec::new() }
    }

    pub fn push_row(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        self.entries.extend(entries);
        self.starts.push(self.entries.len());
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn nonzeros(&self) -> usize {
        self.entries.len()
    }

    pub fn row(&self, index: usize) -> &[(usize, f64)] {
        &self.entries[self.starts[index]..self.starts[index + 1]]
    }

    pub fn transposed(&self) -> Self {
        let mut starts = vec![0; self.columns + 1];
        self.entries.iter().for_each(|(column, _)| starts[column + 1] += 1);
        (0..self.columns).for_each(|column| starts[column + 1] += starts[column]);
        let (mut next, mut entries) = (starts.clone(), vec![(0, 0.0); self.entries.len()]);
        for row in 0..self.rows() {
            for &(column, value) in self.row(row) {
                entries[next[column]] = (row, value);
                next[column] += 1;
            }
        }
        Self { columns: self.rows(), starts, entries }
    }

    /// `out = self · vector`.
    pub fn apply(&self, vector: &[f64], out: &mut [f64]) {
        for (out, ends) in out.iter_mut().zip(self.starts.windows(2)) {
            *out = match &self.entries[ends[0]..ends[1]] {
                [] => 0.0,
                [(i, a)] => a * vector[*i],
                [(i, a), (j, b)] => a * vector[*i] + b * vector[*j],
                row => {
                    let (fours, rest) = row.as_chunks::<4>();
                    let mut sums = [0.0; 4];
                    for four in fours {
                        for lane in 0..4 {
                            sums[lane] += four[lane].1 * vector[four[lane].0];
                        }
                    }
                    (sums[0] + sums[2]) + (sums[1] + sums[3]) + sparse_dot(rest, vector)
                }
            };
        }
    }

    /// The indices that rows lead to from `seeds`, those included, ascending. It must be square.
    pub fn closure(&self, seeds: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut seen = vec![false; self.columns];
        let mut found: Vec<usize> =
            seeds.into_iter().filter(|seed| !std::mem::replace(&mut seen[*seed], true)).collect();
        let mut done = 0;
        while done < found.len() && found.len() < self.columns {
            let row = self.row(found[done]).iter().map(|entry| entry.0);
            found.extend(row.filter(|column| !std::mem::replace(&mut seen[*column], true)));
            done += 1;
        }
        found.sort_unstable();
        found
    }

    /// Weights `d` that even out the rows and columns of `D⁻¹ · self · D` (Osborne's iteration), and
    /// that matrix's ∞-norm. Any positive weights give a norm; these make it independent of units.
    pub fn balance(&self) -> (Vec<f64>, f64) {
        let (transposed, mut weights) = (self.transposed(), vec![1.0f64; self.rows()]);
        for _ in 0..12 {
            let mut settled = true;
            for i in 0..self.rows() {
                let others = |entry: &&(usize, f64)| entry.0 != i;
                let row: f64 = self.row(i).iter().filter(others).map(|(j, a)| a.abs() * weights[*j]).sum();
                let column: f64 = transposed.row(i).iter().filter(others).map(|(j, a)| a.abs() / weights[*j]).sum();
                let best = (row / column).sqrt();
                if best.is_normal() {
                    settled &= (0.8..1.25).contains(&(best / weights[i]));
                    weights[i] = best;
                }
            }
            if settled {
                break;
            }
        }
        let row_sum = |i: usize| self.row(i).iter().map(|(j, a)| a.abs() * weights[*j]).sum::<f64>() / weights[i];
        let norm = (0..self.rows()).map(row_sum).fold(0.0, upper);
        (weights, norm)
    }
}
