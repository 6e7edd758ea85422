//! A matrix of bits.

#[derive(Clone, Debug, Default)]
pub struct Bits {
    /// Words in each row. Never zero.
    stride: usize,
    words: Vec<u64>,
}

#[inline]
pub fn is_subset(small: &[u64], large: &[u64]) -> bool {
    small.iter().zip(large).all(|(small, large)| small & !large == 0)
}

impl Bits {
    /// With room for this many columns.
    pub fn new(rows: usize, columns: usize) -> Self {
        let stride = columns / 64 + 1;
        Self { stride, words: vec![0; rows * stride] }
    }

    /// With no rows, and the same room for columns.
    pub fn emptied(&self) -> Self {
        Self { stride: self.stride, words: Vec::with_capacity(self.words.len() + 4 * self.stride) }
    }

    pub fn size(&self) -> usize {
        8 * self.words.capacity()
    }

    pub fn rows(&self) -> std::slice::ChunksExact<'_, u64> {
        self.words.chunks_exact(self.stride)
    }

    #[inline]
    pub fn row(&self, at: usize) -> &[u64] {
        &self.words[at * self.stride..][..self.stride]
    }

    #[inline]
    pub fn set(&mut self, row: usize, column: usize) {
        self.words[row * self.stride + column / 64] |= 1 << (column % 64);
    }

    pub fn push(&mut self, row: &[u64]) {
        self.words.extend_from_slice(row);
    }

    /// Adds a row in which the first `count` columns are set.
    pub fn push_prefix(&mut self, count: usize) {
        let word = |at: usize| if count >= 64 * (at + 1) { !0 } else { (1 << count.saturating_sub(64 * at)) - 1 };
        self.words.extend((0..self.stride).map(word));
    }

    /// Makes room for the column with this index.
    pub fn reserve(&mut self, column: usize) {
        if column / 64 >= self.stride {
            self.words = self.rows().flat_map(|row| row.iter().copied().chain([0])).collect();
            self.stride += 1;
        }
    }

    pub fn transposed(&self, columns: usize) -> Self {
        let mut result = Self::new(columns, self.rows().len());
        for (row, words) in self.rows().enumerate() {
            for (at, mut word) in words.iter().copied().enumerate() {
                while word != 0 {
                    result.set(64 * at + word.trailing_zeros() as usize, row);
                    word &= word - 1;
                }
            }
        }
        result
    }
}
