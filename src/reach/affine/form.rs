//! Affine forms over coordinates, in floating point.

/// `Σ weight · coordinate + constant`, ascending.
#[derive(Clone, Debug, Default)]
pub struct Form {
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
}

impl Form {
    pub fn unit(coordinate: usize) -> Self {
        Self { terms: vec![(coordinate, 1.0)], constant: 0.0 }
    }

    /// The size of its terms, given that of each coordinate.
    pub fn size(&self, sizes: &[f64]) -> f64 {
        self.terms.iter().map(|(i, weight)| weight.abs() * sizes[*i]).sum::<f64>() + self.constant.abs()
    }

    pub fn negated(&self) -> Self {
        Self::sum([(-1.0, self)])
    }

    pub fn sum<'a>(parts: impl IntoIterator<Item = (f64, &'a Form)>) -> Self {
        let (mut terms, mut constant) = (std::collections::BTreeMap::new(), 0.0);
        for (factor, form) in parts.into_iter().filter(|part| part.0 != 0.0) {
            form.terms.iter().for_each(|(i, weight)| *terms.entry(*i).or_insert(0.0) += factor * weight);
            constant += factor * form.constant;
        }
        Self { terms: terms.into_iter().collect(), constant }
    }
}
