//! A cubic spline in terms of its values at the knots (Wood 2017, sections 5.3.1 and 5.3.2).
//!
//! Its second derivatives d at the knots follow from its values b, as B d = D b for a tridiagonal B and the
//! second differences D. The integral of its squared second derivative is b' D' B^-1 D b.

use crate::ad::kernels::{axpy, dot};
use crate::engine::invert;
use crate::words::significant;
use nalgebra::DMatrix;

pub(super) struct Cubic {
    origin: f64,
    width: f64,
    /// The knots, moved to run from 0 to 1.
    pub knots: Vec<f64>,
    /// The last knot of a cycle is the first again, and has no coefficient.
    pub is_cyclic: bool,
    /// The second derivative at each knot, as weights on the coefficients.
    curvatures: Vec<Vec<f64>>,
    pub penalty: Vec<Vec<f64>>,
}

impl Cubic {
    pub(super) fn new(given: &[f64], is_cyclic: bool) -> Result<Cubic, String> {
        let (origin, width) = (given[0], given[given.len() - 1] - given[0]);
        let knots = Vec::from_iter(given.iter().map(|knot| (knot - origin) / width));
        let gaps = Vec::from_iter(knots.windows(2).map(|pair| pair[1] - pair[0]));
        let unusable = || {
            let listed = Vec::from_iter(given.iter().map(|&knot| significant(knot, 4))).join(", ");
            format!("has the knots {listed}, which must rise; ask for fewer, or give `knots` within the data")
        };
        if !(width > 0.0 && gaps.iter().all(|&gap| gap > 1e-9)) {
            return Err(unusable());
        }
        let size = knots.len() - usize::from(is_cyclic);
        // A natural spline has no curvature at its ends.
        let curved = if is_cyclic { 0..size } else { 1..size - 1 };
        let mut band = DMatrix::zeros(curved.len(), curved.len());
        let mut differences = vec![vec![0.0; size]; curved.len()];
        for (left, &gap) in gaps.iter().enumerate() {
            let right = (left + 1) % size;
            for (own, other) in
                [(left, right), (right, left)].into_iter().filter(|pair| curved.contains(&pair.0))
            {
                let row = own - curved.start;
                differences[row][own] -= 1.0 / gap;
                differences[row][other] += 1.0 / gap;
                band[(row, row)] += gap / 3.0;
                if curved.contains(&other) {
                    band[(row, other - curved.start)] += gap / 6.0;
                }
            }
        }
        invert(&mut band).ok_or_else(unusable)?;
        let (mut curvatures, mut penalty) = (vec![vec![0.0; size]; size], vec![vec![0.0; size]; size]);
        for (row, knot) in curved.enumerate() {
            differences
                .iter()
                .enumerate()
                .for_each(|(k, own)| axpy(band[(row, k)], own, &mut curvatures[knot]));
            penalty.iter_mut().zip(&differences[row]).for_each(|(own, &d)| axpy(d, &curvatures[knot], own));
        }
        Ok(Cubic { origin, width, knots, is_cyclic, curvatures, penalty })
    }

    pub(super) fn size(&self) -> usize {
        self.curvatures.len()
    }

    /// The spline at x, as weights on the coefficients. Beyond its knots it is straight, or repeats.
    pub(super) fn evaluate(&self, x: f64, row: &mut [f64]) {
        let x = (x - self.origin) / self.width;
        let x = if self.is_cyclic { x - x.floor() } else { x };
        let left = self.knots.partition_point(|&knot| knot <= x).clamp(1, self.knots.len() - 1) - 1;
        let (right, gap) = ((left + 1) % self.size(), self.knots[left + 1] - self.knots[left]);
        let along = (x - self.knots[left]) / gap;
        row.fill(0.0);
        for (knot, share) in [(left, 1.0 - along), (right, along)] {
            row[knot] += share;
            // Past an end, the only curvature is that of the knot whose share is negative.
            let bend = if share > 0.0 { share * share * share - share } else { -share };
            axpy(bend * gap * gap / 6.0, &self.curvatures[knot], row);
        }
    }

    /// The penalty of these coefficients.
    pub(super) fn roughness(&self, coefficients: &[f64]) -> f64 {
        self.penalty.iter().zip(coefficients).map(|(row, b)| b * dot([row, coefficients])).sum()
    }
}
