//! The BFGS estimate H of the inverse Hessian, at one pass over half a matrix per step.
//!
//! H is singular along each zero-sum block's vector of ones, and updates keep it so. Steps
//! therefore keep those sums, and a bound on any deviation stays a plain bound.

use super::region::Region;
use crate::ad::kernels::{self, Kernel, Lanes};
use nalgebra::DMatrix;

/// The side of a tile. Vectors are padded with zeros to whole tiles.
const BLOCK: usize = 4;

/// Aligned, since a row that straddles two cache lines costs two loads.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Tile([[f64; BLOCK]; BLOCK]);

/// H = stored + s w' + w s'. The last update waits for the next product, to share its pass.
pub(super) struct InverseHessian {
    len: usize,
    /// The tiles on and under the diagonal, by rows.
    stored: Vec<Tile>,
    s: Vec<f64>,
    w: Vec<f64>,
    /// The latest gradient g, and H g.
    gradient: Vec<f64>,
    product: Vec<f64>,
    next_product: Vec<f64>,
    /// A block each of s, w, g and the next product, during a pass.
    blocks: Vec<Tile>,
}

impl InverseHessian {
    /// From a positive semi-definite guess, which is first confined to the zero-sum subspace.
    pub(super) fn new(mut guess: DMatrix<f64>, region: &Region) -> Self {
        confine(&mut guess, region, |_| true);
        let n = guess.nrows();
        let entry = |i: usize, j: usize| if i < n && j < n { guess.as_slice()[i * n + j] } else { 0.0 };
        let corners = (0..n).step_by(BLOCK).flat_map(|i| (0..=i).step_by(BLOCK).map(move |j| (i, j)));
        let stored = corners
            .map(|(i, j)| Tile(std::array::from_fn(|r| std::array::from_fn(|c| entry(i + r, j + c)))))
            .collect();
        let zeros = || vec![0.0; n.next_multiple_of(BLOCK)];
        let [s, w, gradient, product, next_product] = [(); 5].map(|()| zeros());
        let blocks = vec![Tile::default(); n.div_ceil(BLOCK)];
        InverseHessian { len: n, stored, s, w, gradient, product, next_product, blocks }
    }

    /// A guess that has learnt from these steps and changes of the gradient, which led to `gradient`.
    pub(super) fn after(
        guess: DMatrix<f64>,
        region: &Region,
        pairs: &[[Vec<f64>; 2]],
        gradient: &[f64],
    ) -> Self {
        let (mut inverse, mut earlier) = (InverseHessian::new(guess, region), gradient.to_vec());
        pairs.iter().for_each(|[_, change]| kernels::axpy(-1.0, change, &mut earlier));
        inverse.restart_at(&earlier);
        for [step, change] in pairs {
            kernels::axpy(1.0, change, &mut earlier);
            inverse.update(step, change, &earlier);
        }
        inverse.restart_at(gradient);
        inverse
    }

    pub(super) fn entry(&self, i: usize, j: usize) -> f64 {
        let (row, column) = (i.max(j), i.min(j));
        let tile = &self.stored[row / BLOCK * (row / BLOCK + 1) / 2 + column / BLOCK];
        tile.0[row % BLOCK][column % BLOCK] + self.s[i] * self.w[j] + self.w[i] * self.s[j]
    }

    /// H times the latest gradient.
    pub(super) fn product(&self) -> &[f64] {
        &self.product[..self.len]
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

/// Applies the waiting update, and multiplies the result by the gradient. It takes a block of
/// rows at a time, which share each load of the vectors.
struct Pass<'a>(&'a mut InverseHessian);

impl Kernel for Pass<'_> {
    type Output = ();
    #[inline(always)]
    fn run(self) {
        let InverseHessian { stored, s, w, gradient, next_product, blocks, .. } = self.0;
        let [s, w, g] = [&*s, w, gradient].map(|vector| vector.as_chunks::<BLOCK>().0);
        let mut rest = &mut stored[..];
        for i in 0..s.len() {
            let tiles;
            (tiles, rest) = rest.split_at_mut(i + 1);
            let (si, wi, gi) = (s[i], w[i], g[i]);
            blocks[i] = Tile([si, wi, gi, [0.0; BLOCK]]);
            let mut totals = [Lanes::zero(); BLOCK];
            for (Tile(tile), Tile([sj, wj, gj, product])) in tiles.iter_mut().zip(&mut *blocks) {
                let (sj, wj, gj, mut mirrored) = (Lanes(*sj), Lanes(*wj), Lanes(*gj), Lanes(*product));
                for r in 0..BLOCK {
                    let row = Lanes(tile[r]) + (wj * si[r] + sj * wi[r]);
                    row.store(&mut tile[r]);
                    totals[r] = totals[r] + row * gj;
                    mirrored = mirrored + row * gi[r];
                }
                mirrored.store(product);
                kernels::keep_loop();
            }
            // Through memory, or the compiler would turn the loop above on its side to suit these sums.
            let mut sums = Tile::default();
            totals.into_iter().zip(&mut sums.0).for_each(|(total, sum)| total.store(sum));
            let sums = std::hint::black_box(&sums).0;
            // Left of the diagonal each entry also stands for its mirror image; the diagonal tile is
            // whole, so what it added as a mirror is overwritten.
            for (product, sum) in blocks[i].0[3].iter_mut().zip(sums) {
                *product = Lanes(sum).total();
            }
        }
        for (product, block) in next_product.as_chunks_mut().0.iter_mut().zip(&*blocks) {
            *product = block.0[3];
        }
    }
}
