//! Where the minimiser may go: a box, in which some blocks of coordinates also sum to zero.

use std::ops::Range;

#[derive(Clone, Default)]
pub(super) struct Region {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub zero_sums: Vec<Range<usize>>,
    /// How far each coordinate may move in one step. One that has grown large may move by half its
    /// size, so that a far optimum takes few steps, but never by over a quarter of its range.
    pub reach: Vec<f64>,
}

impl Region {
    pub(super) fn len(&self) -> usize {
        self.lower.len()
    }

    pub(super) fn touches(&self, x: &[f64], i: usize) -> bool {
        x[i] <= self.lower[i] || x[i] >= self.upper[i]
    }

    /// The coordinates that are on a bound.
    pub(super) fn touching(&self, x: &[f64]) -> Vec<usize> {
        let each = x.iter().zip(self.lower.iter().zip(&self.upper));
        let any = each.fold(false, |any, (x, (lower, upper))| any | (x <= lower) | (x >= upper));
        (0..if any { x.len() } else { 0 }).filter(|&i| self.touches(x, i)).collect()
    }

    /// Whether a move of this sign would take coordinate `i` out.
    pub(super) fn blocks(&self, x: &[f64], i: usize, direction: f64) -> bool {
        (direction <= 0.0 && x[i] <= self.lower[i]) || (direction >= 0.0 && x[i] >= self.upper[i])
    }

    /// Takes each zero-sum block's mean out of `vector`, over the coordinates that are `free`.
    pub(super) fn centre(&self, vector: &mut [f64], free: impl Fn(usize) -> bool) {
        for block in &self.zero_sums {
            let members = || block.clone().filter(|&i| free(i));
            let mean = members().map(|i| vector[i]).sum::<f64>() / members().count().max(1) as f64;
            vector[block.clone()].iter_mut().for_each(|v| *v -= mean);
        }
    }

    /// Moves `x` to the nearest point of the region.
    pub(super) fn admit(&self, x: &mut [f64]) {
        let clamp = |i: usize, value: f64| value.clamp(self.lower[i], self.upper[i]);
        for block in &self.zero_sums {
            // The nearest point is clamp(x - shift), for the shift at which that sums to zero.
            let total = |shift: f64| block.clone().map(|i| clamp(i, x[i] - shift)).sum::<f64>();
            if total(0.0).abs() > 1e-12 {
                let mean = x[block.clone()].iter().sum::<f64>() / block.len() as f64;
                let far = 2.0 * block.clone().map(|i| x[i].abs() + clamp(i, 0.0).abs()).sum::<f64>() + 1.0;
                let shift = match total(mean).abs() <= 1e-12 {
                    true => mean,
                    false => super::roots::bisect(total, [-far, far]),
                };
                x[block.clone()].iter_mut().for_each(|x| *x -= shift);
            }
        }
        for (i, x) in x.iter_mut().enumerate() {
            *x = clamp(i, *x);
        }
    }

    /// Writes the gradient that is left once the constraints have pushed back: zero where a bound
    /// holds a coordinate, and centred in zero-sum blocks. `gradient` comes centred.
    pub(super) fn project(&self, x: &[f64], gradient: &[f64], projected: &mut [f64]) {
        projected.copy_from_slice(gradient);
        let touching = self.touching(x);
        let descent = |i: usize, slope: f64| if self.blocks(x, i, -slope) { 0.0 } else { slope };
        for block in &self.zero_sums {
            if touching.iter().any(|i| block.contains(i)) {
                let far = block.clone().fold(1.0, |far: f64, i| far.max(2.0 * gradient[i].abs()));
                let total = |shift: f64| block.clone().map(|i| descent(i, gradient[i] - shift)).sum();
                let shift = super::roots::bisect(total, [-far, far]);
                projected[block.clone()].iter_mut().for_each(|slope| *slope -= shift);
            }
        }
        for i in touching {
            projected[i] = descent(i, projected[i]);
        }
    }

    /// The longest step along `direction` that stays inside and within reach.
    pub(super) fn longest_step(&self, x: &[f64], direction: &[f64]) -> f64 {
        let mut steepest: f64 = 0.0;
        let limits = self.lower.iter().zip(&self.upper).zip(&self.reach);
        for ((&d, x), ((lower, upper), &reach)) in direction.iter().zip(x).zip(limits) {
            // The sign of d cannot be foreseen, so it must not be a branch.
            let room = std::hint::select_unpredictable(d > 0.0, upper, lower) - x;
            if d.abs() > steepest * room.abs().min(reach) {
                let reach = reach.max((0.5 * x.abs()).min(0.25 * (upper - lower)));
                steepest = steepest.max(d.abs() / room.abs().min(reach));
            }
        }
        1.0 / steepest
    }

    /// The longest step along `direction` that stays inside.
    pub(super) fn room(&self, x: &[f64], direction: &[f64]) -> f64 {
        let to_bound =
            |i: usize| (if direction[i] > 0.0 { self.upper[i] } else { self.lower[i] } - x[i]) / direction[i];
        (0..x.len()).filter(|&i| direction[i] != 0.0).map(to_bound).fold(f64::INFINITY, f64::min)
    }

    /// `from + step * direction`, landing exactly on any bound that it comes within rounding of.
    pub(super) fn advance(&self, from: &[f64], step: f64, direction: &[f64], to: &mut [f64]) {
        let bounds = self.lower.iter().zip(&self.upper);
        for ((to, (from, d)), (&lower, &upper)) in to.iter_mut().zip(from.iter().zip(direction)).zip(bounds) {
            let change = step * d;
            let (x, rounding) = (from + change, 1e-12 * change.abs());
            let capped = if x >= upper - rounding { upper } else { x };
            *to = if x <= lower + rounding { lower } else { capped };
        }
    }
}
