//! Square matrices, each stored in the way that multiplies fastest.

use std::collections::BTreeMap;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::sparse::Sparse;

pub enum Matrix {
    /// The entries, and a faster layout of them if there is one.
    Sparse(Sparse, Layout),
    Dense(Mat<f64>),
}

pub enum Layout {
    Rows,
    /// Up to four rows, by column.
    Tiny([[f64; 4]; 4]),
    /// Each diagonal, after its first row and column. Stencils, chains and modal forms have few.
    Diagonals(Vec<(usize, usize, Vec<f64>)>),
}

impl From<Sparse> for Matrix {
    fn from(sparse: Sparse) -> Self {
        let size = sparse.rows();
        let entries = || (0..size).flat_map(|i| sparse.row(i).iter().map(move |(j, a)| (i, *j, *a)));
        if size <= 4 {
            let mut columns = [[0.0; 4]; 4];
            entries().for_each(|(i, j, a)| columns[j][i] += a);
            return Self::Sparse(sparse, Layout::Tiny(columns));
        }
        if size >= 8 && sparse.nonzeros() * 6 > size * size {
            return Self::Dense(Self::Sparse(sparse, Layout::Rows).to_dense());
        }
        let (mut diagonals, mut stored) = (BTreeMap::new(), 0);
        for (i, j, a) in entries() {
            let place = i.min(j);
            let diagonal = diagonals.entry((i - place, j - place)).or_insert_with(|| {
                stored += 16 + size - i.abs_diff(j);
                vec![0.0; size - i.abs_diff(j)]
            });
            diagonal[place] += a;
            if stored > 3 * sparse.nonzeros() {
                break;
            }
        }
        let diagonals = diagonals.into_iter().map(|((row, column), values)| (row, column, values));
        let layout = if stored > 3 * sparse.nonzeros() { Layout::Rows } else { Layout::Diagonals(diagonals.collect()) };
        Self::Sparse(sparse, layout)
    }
}

/// `out = columns · vectors`, for vectors of `N` entries.
fn apply_tiny<const N: usize>(columns: &[[f64; 4]; 4], vectors: &[f64], out: &mut [f64]) {
    for (vector, out) in vectors.as_chunks::<N>().0.iter().zip(out.as_chunks_mut::<N>().0) {
        *out = std::array::from_fn(|i| (0..N).map(|j| columns[j][i] * vector[j]).sum());
    }
}

impl Matrix {
    pub fn identity(size: usize) -> Self {
        let mut sparse = Sparse::new(size);
        (0..size).for_each(|i| sparse.push_row([(i, 1.0)]));
        sparse.into()
    }

    pub fn size(&self) -> usize {
        match self {
            Self::Sparse(sparse, _) => sparse.rows(),
            Self::Dense(dense) => dense.nrows(),
        }
    }

    /// Visits `(row, column, value)` for at least the entries that are not zero.
    pub fn for_each(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for outer in 0..self.size() {
            match self {
                Self::Sparse(sparse, _) => sparse.row(outer).iter().for_each(|(j, a)| visit(outer, *j, *a)),
                Self::Dense(dense) => {
                    dense.col_as_slice(outer).iter().enumerate().for_each(|(i, a)| visit(i, outer, *a))
                }
            }
        }
    }

    fn to_dense(&self) -> Mat<f64> {
        let mut dense = Mat::zeros(self.size(), self.size());
        self.for_each(|i, j, a| dense[(i, j)] += a);
        dense
    }

    /// `out = self · vectors`, for any number of vectors laid end to end.
    pub fn apply(&self, vectors: &[f64], out: &mut [f64]) {
        let size = self.size().max(1);
        match self {
            Self::Sparse(_, Layout::Tiny(columns)) => match size {
                1 => apply_tiny::<1>(columns, vectors, out),
                2 => apply_tiny::<2>(columns, vectors, out),
                3 => apply_tiny::<3>(columns, vectors, out),
                _ => apply_tiny::<4>(columns, vectors, out),
            },
            Self::Sparse(sparse, Layout::Rows) => {
                vectors.chunks(size).zip(out.chunks_mut(size)).for_each(|(vector, out)| sparse.apply(vector, out));
            }
            Self::Sparse(_, Layout::Diagonals(diagonals)) => {
                out.fill(0.0);
                for (vector, out) in vectors.chunks(size).zip(out.chunks_mut(size)) {
                    for (row, column, values) in diagonals {
                        let terms = out[*row..].iter_mut().zip(values).zip(&vector[*column..]);
                        terms.for_each(|((sum, a), x)| *sum += a * x);
                    }
                }
            }
            Self::Dense(dense) => {
                // A general product packs its operands first, which only pays for several vectors.
                let width = if vectors.len() < 4 * size { 1 } else { vectors.len() / size };
                for (vectors, out) in vectors.chunks(width * size).zip(out.chunks_mut(width * size)) {
                    let out = MatMut::from_column_major_slice_mut(out, size, width);
                    let vectors = MatRef::from_column_major_slice(vectors, size, width);
                    matmul(out, Accum::Replace, dense, vectors, 1.0, Par::Seq);
                }
            }
        }
    }

    /// `|self|ᵀ · vector`.
    pub fn abs_transposed(&self, vector: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; vector.len()];
        self.for_each(|i, j, a| out[j] += a.abs() * vector[i]);
        out
    }

    /// `factor · self · other + shift · I`.
    pub fn product(&self, other: &Self, factor: f64, shift: f64) -> Self {
        let size = self.size();
        let (Self::Sparse(left, _), Self::Sparse(right, _)) = (self, other) else {
            let mut out = Mat::zeros(size, size);
            match (self, other) {
                (Self::Dense(left), Self::Dense(right)) => {
                    matmul(&mut out, Accum::Replace, left, right, factor, Par::Seq)
                }
                _ => matmul(&mut out, Accum::Replace, self.to_dense(), other.to_dense(), factor, Par::Seq),
            }
            (0..size).for_each(|i| out[(i, i)] += shift);
            return Self::Dense(out);
        };
        let (mut out, mut sums, mut last_row, mut used) =
            (Sparse::new(size), vec![0.0; size], vec![size; size], vec![]);
        for i in 0..size {
            let products =
                left.row(i).iter().flat_map(|(k, a)| right.row(*k).iter().map(move |(j, b)| (*j, a * b * factor)));
            for (j, value) in products.chain((shift != 0.0).then_some((i, shift))) {
                if std::mem::replace(&mut last_row[j], i) != i {
                    used.push(j);
                }
                sums[j] += value;
            }
            out.push_row(used.drain(..).map(|j| (j, std::mem::take(&mut sums[j]))));
        }
        out.into()
    }
}
