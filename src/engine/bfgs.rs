//! The BFGS estimate H of the inverse Hessian, at one pass over half a matrix per step.
//!
//! H is singular along each zero-sum block's vector of ones, and updates keep it so. Steps
//! therefore keep those sums, and a bound on any deviation stays a plain bound.

use super::region::Region;
use crate::ad::kernels::{self, Kernel, Lanes};
use nalgebra::DMatrix;

/// Rows are padded to whole blocks of this many.
const BLOCK: usize = 8;

/// H = stored + s w' + w s'. The last update waits for the next product, to share its pass.
pub(super) struct InverseHessian {
    /// Row i holds the columns up to the end of its diagonal block.
    stored: Vec<f64>,
    starts: Vec<usize>,
    s: Vec<f64>,
    w: Vec<f64>,
    /// The latest gradient g, and H g.
    gradient: Vec<f64>,
    product: Vec<f64>,
    next_product: Vec<f64>,
}

impl InverseHessian {
    /// From a positive semi-definite guess, which is first confined to the zero-sum subspace.
    pub(super) fn new(mut guess: DMatrix<f64>, region: &Region) -> Self {
        confine(&mut guess, region, |_| true);
        let n = guess.nrows();
        let (mut stored, mut starts) = (Vec::with_capacity(n * (n / 2 + BLOCK)), vec![0]);
        for (i, column) in guess.as_slice().chunks(n.max(1)).enumerate() {
            let len = (i + 1).next_multiple_of(BLOCK);
            stored.extend_from_slice(&column[..len.min(n)]);
            stored.resize(starts[i] + len, 0.0);
            starts.push(stored.len());
        }
        let zeros = || vec![0.0; n.next_multiple_of(BLOCK)];
        let [s, w, gradient, product, next_product] = [(); 5].map(|()| zeros());
        InverseHessian { stored, starts, s, w, gradient, product, next_product }
    }

    pub(super) fn entry(&self, i: usize, j: usize) -> f64 {
        self.stored[self.starts[i.max(j)] + i.min(j)] + self.s[i] * self.w[j] + self.w[i] * self.s[j]
    }

    /// H times the latest gradient.
    pub(super) fn product(&self) -> &[f64] {
        &self.product[..self.starts.len() - 1]
    }

    /// Takes a new gradient without learning from it.
    pub(super) fn restart_at(&mut self, gradient: &[f64]) {
        self.gradient[..gradient.len()].copy_from_slice(gradient);
        kernels::run(Pass(self));
        self.s.fill(0.0);
        std::mem::swap(&mut self.product, &mut self.next_product);
    }

    /// Learns from a step s that changed the gradient by y, unless it shows no positive curvature:
    /// H += s w' + w s', with w = ((1 + y'Hy / s'y) s / 2 - Hy) / s'y.
    pub(super) fn update(&mut self, step: &[f64], change: &[f64], gradient: &[f64]) {
        let n = step.len();
        self.restart_at(gradient);
        let curvature = kernels::dot([step, change]);
        let hy = &mut self.next_product[..n];
        hy.iter_mut().zip(&self.product).for_each(|(old, new)| *old = new - *old);
        let predicted = kernels::dot([change, hy]);
        if !(curvature > 1e-10 * predicted.abs() && curvature > 0.0) {
            return;
        }
        let weight = 0.5 * (1.0 + predicted / curvature);
        self.s[..n].copy_from_slice(step);
        for i in 0..n {
            self.w[i] = (weight * step[i] - hy[i]) / curvature;
        }
        let (sg, wg) = (kernels::dot([step, gradient]), kernels::dot([&self.w[..n], gradient]));
        kernels::axpy(wg, &self.s, &mut self.product);
        kernels::axpy(sg, &self.w, &mut self.product);
    }
}

/// Replaces a symmetric matrix M by P M P, where P centres each zero-sum block's free coordinates.
pub(super) fn confine(matrix: &mut DMatrix<f64>, region: &Region, free: impl Fn(usize) -> bool + Copy) {
    let n = matrix.nrows();
    for column in matrix.as_mut_slice().chunks_mut(n.max(1)) {
        region.centre(column, free);
    }
    for block in &region.zero_sums {
        let members: Vec<usize> = block.clone().filter(|&i| free(i)).collect();
        let (cells, mut total) = (matrix.as_mut_slice(), vec![0.0; n]);
        for &j in &members {
            kernels::axpy(1.0, &cells[j * n..][..n], &mut total);
        }
        for &j in &members {
            kernels::axpy(-1.0 / members.len() as f64, &total, &mut cells[j * n..][..n]);
        }
    }
}

/// Applies the waiting update, and multiplies the result by the gradient.
struct Pass<'a>(&'a mut InverseHessian);

impl Kernel for Pass<'_> {
    type Output = ();
    #[inline(always)]
    fn run(self) {
        type Block = Lanes<f64, BLOCK>;
        let InverseHessian { stored, starts, s, w, gradient, next_product, .. } = self.0;
        next_product.fill(0.0);
        for (i, ends) in starts.windows(2).enumerate() {
            let row = &mut stored[ends[0]..ends[1]];
            let len = row.len();
            let (si, wi, gi) = (Block::splat(s[i]), Block::splat(w[i]), Block::splat(gradient[i]));
            let (s, w, g, product) = (&s[..len], &w[..len], &gradient[..len], &mut next_product[..len]);
            let (mut at, mut total) = (0, Block::zero());
            while at + BLOCK <= len {
                let entries = Block::load(row, at) + (si * Block::load(w, at) + wi * Block::load(s, at));
                entries.store(row, at);
                total = total + entries * Block::load(g, at);
                at += BLOCK;
                // Left of the diagonal block, each entry also stands for its mirror image.
                if at < len {
                    (entries * gi).add_to(product, at - BLOCK);
                }
            }
            product[i] += total.total();
        }
    }
}
