//! A plan's operating curve, by the binomial distribution, and the zero-acceptance plan that matches it.

use serde::Serialize;

use super::{Method, SamplingPlan};

/// The buyer's risk, at which two plans are compared.
pub const BUYER_S_RISK: f64 = 0.1;

#[derive(Clone, Copy, Serialize)]
pub struct Point {
    pub percent_defective: f64,
    pub percent_accepted: f64,
}

impl SamplingPlan {
    /// The chance that it accepts a lot with this share of defective units.
    pub fn acceptance(&self, share: f64) -> f64 {
        if share <= 0.0 || share >= 1.0 {
            return f64::from(share <= 0.0 || self.reject > self.sample_size);
        }
        // In logarithms, as the first terms of a large sample are too small for a float.
        let units = f64::from(self.sample_size);
        let (mut term, mut sum) = (units * (-share).ln_1p(), 0.0);
        for defective in (0..self.reject.min(self.sample_size.saturating_add(1))).map(f64::from) {
            sum += term.exp();
            term += ((units - defective) / (defective + 1.0) * share / (1.0 - share)).ln();
        }
        sum.min(1.0)
    }

    /// The share of defective units at which it accepts with this chance.
    pub fn share_accepted_with(&self, chance: f64) -> f64 {
        let (low, high) = (0..60).fold((0.0, 1.0), |(low, high): (f64, f64), _| {
            let middle = low.midpoint(high);
            if self.acceptance(middle) > chance { (middle, high) } else { (low, middle) }
        });
        low.midpoint(high)
    }

    pub fn curve(&self) -> [Point; 7] {
        [99.0, 95.0, 90.0, 50.0, 10.0, 5.0, 1.0].map(|percent_accepted| Point {
            percent_defective: (self.share_accepted_with(percent_accepted / 100.0) * 1e6).round()
                / 1e4,
            percent_accepted,
        })
    }

    /// The smallest sample with no defective allowed that is as hard on a bad lot as this plan.
    pub fn zero_acceptance(self) -> Self {
        let share = self.share_accepted_with(BUYER_S_RISK);
        // Without the allowance, rounding could add a unit to a plan that accepts none already.
        let units = (BUYER_S_RISK.ln() / (-share).ln_1p() - 1e-6).ceil();
        let sample_size = (units as u32).clamp(1, self.sample_size);
        Self { method: Method::ZeroAcceptance, sample_size, accept: 0, reject: 1, ..self }
    }
}
