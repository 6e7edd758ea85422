//! The range and the ticks of one axis.

#[derive(Clone, Copy)]
pub struct Axis {
    pub low: f64,
    pub high: f64,
}

impl Axis {
    /// The least range that holds the finite values, widened on each side by this share.
    pub fn around(values: impl Iterator<Item = f64>, padding: f64) -> Self {
        let (low, high) = values
            .filter(|value| value.abs() < 1e300)
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
        let (low, high) = if low <= high { (low, high) } else { (0.0, 1.0) };
        let size = low.abs().max(high.abs());
        let margin = if high - low > 1e-9 * size && size > 1e-290 {
            padding * (high - low)
        } else if size > 1e-290 {
            0.1 * size
        } else {
            1.0
        };
        Self { low: low - margin, high: high + margin }
    }

    /// Where a value lies, from 0 to 1.
    pub fn share(self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }

    /// At most about `count` round values, each with its label.
    pub fn ticks(self, count: f64) -> Vec<(f64, String)> {
        let rough = (self.high - self.low) / count;
        let power = rough.log10().floor();
        let step = [1.0, 2.0, 5.0, 10.0]
            .into_iter()
            .map(|factor| factor * 10f64.powf(power))
            .find(|step| *step >= rough)
            .unwrap_or(rough);
        let (places, size) = (-(step * 1.001).log10().floor(), self.low.abs().max(self.high.abs()));
        let label = |value: f64| match value {
            0.0 => "0".into(),
            _ if (1e-3..1e6).contains(&size) => format!("{value:.*}", places.max(0.0) as usize),
            _ => format!("{value:.*e}", (places + (value.abs() * 1.000_001).log10().floor()).max(0.0) as usize),
        };
        let first = (self.low / step - 1e-9).ceil();
        (0..=count as u32)
            .map(|at| (first + f64::from(at)) * step + 0.0)
            .take_while(|value| *value <= self.high + 1e-9 * step)
            .map(|value| (value, label(value).replace('-', "−")))
            .collect()
    }
}
