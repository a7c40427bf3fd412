//! The factor L D L' of a symmetric matrix of fixed pattern.

use super::columns::Columns;
use super::multifrontal::{Multifrontal, Substitute};
use super::simplicial::{self, Simplicial};
use crate::ad::{Real, kernels};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// A pattern, with all that can be known of its factor before there are numbers. That is worked out when first needed.
pub(crate) struct Analysis {
    pub(crate) size: usize,
    /// The row and the column of each entry of one triangle.
    pub(crate) entries: Vec<[u32; 2]>,
    keeps_order: bool,
    columns: OnceLock<(Columns, Option<Multifrontal>)>,
    simplicial: OnceLock<Simplicial>,
    /// Storage that factors have handed back.
    spare: Mutex<Vec<Storage>>,
}

impl Analysis {
    pub(crate) fn new(size: usize, entries: Vec<[u32; 2]>) -> Arc<Analysis> {
        let keeps_order = entries.len() == size * (size + 1) / 2;
        Arc::new(Analysis {
            size,
            entries,
            keeps_order,
            columns: OnceLock::new(),
            simplicial: OnceLock::new(),
            spare: Mutex::default(),
        })
    }

    /// The whole lower triangle, by rows.
    pub(crate) fn dense(size: usize) -> Arc<Analysis> {
        Analysis::new(size, (0..size as u32).flat_map(|i| (0..=i).map(move |j| [i, j])).collect())
    }

    fn plan(&self) -> (&Columns, Option<&Multifrontal>) {
        let (columns, multifrontal) = self.columns.get_or_init(|| {
            let columns = Columns::new(self.size, &self.entries, self.keeps_order);
            let multifrontal = (columns.work() > 60 * self.size).then(|| Multifrontal::new(&columns));
            (columns, multifrontal)
        });
        (columns, multifrontal.as_ref())
    }

    fn simplicial(&self) -> &Simplicial {
        self.simplicial.get_or_init(|| Simplicial::new(self.plan().0))
    }

    /// Roughly the time of a factorisation and of a solution, in multiplications of scattered numbers.
    pub(crate) fn costs(&self) -> [usize; 2] {
        match self.plan() {
            (columns, Some(_)) => {
                [columns.work() / 5 + 6 * columns.rows.items.len(), columns.rows.items.len() + 20 * self.size]
            }
            (columns, None) => {
                [columns.work() + 12 * self.size, 2 * columns.rows.items.len() + 6 * self.size]
            }
        }
    }

    fn generic_factor<T: Real>(&self, entries: &[T]) -> [Vec<T>; 2] {
        let columns = self.plan().0;
        let [mut factor, mut pivots] =
            [columns.rows.items.len(), self.size].map(|len| vec![T::from(0.0); len]);
        self.simplicial().factorise(columns, entries, &mut factor, &mut pivots);
        [factor, pivots]
    }

    /// Gives the log determinant, and writes the inverse at the matrix's own entries. NaN unless it is positive definite.
    pub(crate) fn invert<T: Real>(self: &Arc<Self>, entries: &[T], inverse: &mut [T]) -> T {
        if T::PACKS {
            let (mut factor, mut plain) = (Factor::new(self.clone()), vec![f64::NAN; entries.len()]);
            let log_determinant =
                factor.factorise(&Vec::from_iter(entries.iter().map(|entry| entry.value())));
            log_determinant.iter().for_each(|_| factor.invert(&mut plain));
            inverse.iter_mut().zip(plain).for_each(|(entry, plain)| *entry = plain.into());
            return log_determinant.unwrap_or(f64::NAN).into();
        }
        let [factor, pivots] = self.generic_factor(entries);
        self.simplicial().invert(self.plan().0, &factor, &pivots, inverse);
        pivots.iter().fold(T::from(0.0), |total, pivot| total + pivot.ln())
    }

    /// Solves for x in place.
    pub(crate) fn solve<T: Real>(self: &Arc<Self>, entries: &[T], x: &mut [T]) {
        if T::PACKS {
            let (mut factor, mut plain) =
                (Factor::new(self.clone()), Vec::from_iter(x.iter().map(|x| x.value())));
            match factor.factorise(&Vec::from_iter(entries.iter().map(|entry| entry.value()))) {
                Ok(_) => factor.solve(&mut plain),
                Err(_) => plain.fill(f64::NAN),
            }
            return x.iter_mut().zip(plain).for_each(|(x, plain)| *x = plain.into());
        }
        let ([factor, pivots], columns) = (self.generic_factor(entries), self.plan().0);
        in_order(columns, x, |x| {
            simplicial::forward(columns, &factor, x);
            x.iter_mut().zip(pivots).for_each(|(x, pivot)| *x = *x / pivot);
            simplicial::backward(columns, &factor, x);
        });
    }

    /// For the precision of x, each element's regression on those before it: its terms, and the precision of its error.
    pub(crate) fn conditionals<T: Real>(&self, entries: &[T]) -> Vec<(Vec<(usize, T)>, T)> {
        let last = self.size.saturating_sub(1);
        let columns = Columns::new(
            self.size,
            &Vec::from_iter(self.entries.iter().map(|entry| entry.map(|k| last as u32 - k))),
            true,
        );
        let [mut factor, mut pivots] =
            [columns.rows.items.len(), self.size].map(|len| vec![T::from(0.0); len]);
        Simplicial::new(&columns).factorise(&columns, entries, &mut factor, &mut pivots);
        let terms = |j: usize| {
            columns
                .rows
                .span(j)
                .skip(1)
                .map(|a| (last - columns.rows.items[a] as usize, -factor[a]))
                .collect()
        };
        (0..self.size).rev().map(|j| (terms(j), pivots[j])).collect()
    }
}

/// Works on x in the order of elimination.
fn in_order<T: Real>(columns: &Columns, x: &mut [T], work: impl FnOnce(&mut [T])) {
    let mut ordered = x.to_vec();
    columns.places.iter().zip(&*x).for_each(|(&place, &own)| ordered[place as usize] = own);
    work(&mut ordered);
    columns.places.iter().zip(x).for_each(|(&place, own)| *own = ordered[place as usize]);
}

#[derive(Default)]
struct Storage {
    factor: Vec<f64>,
    pivots: Vec<f64>,
    spaces: Vec<Vec<f64>>,
}

pub(crate) struct Factor {
    pub analysis: Arc<Analysis>,
    storage: Storage,
}

impl Factor {
    pub(crate) fn new(analysis: Arc<Analysis>) -> Factor {
        let spare = analysis.spare.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let storage = spare.unwrap_or_else(|| {
            let (columns, plan) = analysis.plan();
            let spaces = plan.iter().flat_map(|plan| &plan.spaces).map(|&len| vec![0.0; len]).collect();
            Storage {
                factor: vec![0.0; plan.map_or(columns.rows.items.len(), |plan| plan.stored)],
                pivots: vec![0.0; analysis.size],
                spaces,
            }
        });
        Factor { analysis, storage }
    }

    /// Gives the log determinant; or, unless the matrix is positive definite, a variable at which that shows.
    pub(crate) fn factorise(&mut self, entries: &[f64]) -> Result<f64, usize> {
        let ((columns, plan), Storage { factor, pivots, spaces }) = (self.analysis.plan(), &mut self.storage);
        match plan {
            Some(plan) => plan.factorise(entries, factor, pivots, spaces),
            None => self.analysis.simplicial().factorise(columns, entries, factor, pivots),
        }
        match pivots.iter().position(|pivot| !(*pivot > 0.0 && pivot.is_finite())) {
            Some(place) => Err(columns.places.iter().position(|&own| own as usize == place).unwrap_or(0)),
            None => Ok(kernels::sum(&Vec::from_iter(pivots.iter().map(|&pivot| kernels::ln(pivot))))),
        }
    }

    /// Each variable's pivot: its precision, given those that are eliminated after it.
    pub(crate) fn pivots(&self) -> impl Iterator<Item = f64> {
        self.analysis.plan().0.places.iter().map(|&place| self.storage.pivots[place as usize])
    }

    fn substitute(&self, x: &mut [f64], is_transposed: bool) {
        match (self.analysis.plan(), &self.storage.factor[..]) {
            ((columns, Some(plan)), factor) => {
                kernels::run(Substitute { plan, columns, factor, x, is_transposed })
            }
            ((columns, None), factor) if is_transposed => simplicial::backward(columns, factor, x),
            ((columns, None), factor) => simplicial::forward(columns, factor, x),
        }
    }

    pub(crate) fn solve(&self, x: &mut [f64]) {
        in_order(self.analysis.plan().0, x, |x| {
            self.substitute(x, false);
            x.iter_mut().zip(&self.storage.pivots).for_each(|(x, pivot)| *x /= pivot);
            self.substitute(x, true);
        });
    }

    /// Multiplies by a square root of the inverse. Standard normals so become a draw whose precision is the matrix.
    pub(crate) fn colour(&self, x: &mut [f64]) {
        in_order(self.analysis.plan().0, x, |x| {
            x.iter_mut().zip(&self.storage.pivots).for_each(|(x, pivot)| *x /= pivot.sqrt());
            self.substitute(x, true);
        });
    }

    /// Writes the inverse at the matrix's own entries.
    pub(crate) fn invert(&mut self, entries: &mut [f64]) {
        let ((columns, plan), Storage { factor, pivots, spaces }) = (self.analysis.plan(), &mut self.storage);
        match plan {
            Some(plan) => plan.invert(factor, entries, spaces),
            None => self.analysis.simplicial().invert(columns, factor, pivots, entries),
        }
    }
}

impl Clone for Factor {
    fn clone(&self) -> Factor {
        let mut copy = Factor::new(self.analysis.clone());
        copy.storage.factor.copy_from_slice(&self.storage.factor);
        copy.storage.pivots.copy_from_slice(&self.storage.pivots);
        copy
    }
}

impl Drop for Factor {
    fn drop(&mut self) {
        self.analysis
            .spare
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(std::mem::take(&mut self.storage));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::{DMatrix, DVector};

    /// A chain, a lattice large enough for tasks, and a dense matrix wider than a panel and a band.
    #[test]
    fn factors_match_nalgebra_with_the_same_bits_on_any_threads() {
        for (height, width, reach) in [(1, 30, 1), (26, 27, 2), (1, 203, 203)] {
            let size = height * width;
            let is_near = |i: usize, j: usize| {
                (i / width).abs_diff(j / width).max((i % width).abs_diff(j % width)) <= reach
            };
            let pairs = Vec::from_iter(
                (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))).filter(|&(i, j)| is_near(i, j)),
            );
            let entries = Vec::from_iter(
                pairs.iter().map(|&(i, j)| if i == j { 210.0 } else { libm::sin((i * i + 3 * j) as f64) }),
            );
            let mut matrix = DMatrix::zeros(size, size);
            pairs
                .iter()
                .zip(&entries)
                .for_each(|(&(i, j), &entry)| (matrix[(i, j)], matrix[(j, i)]) = (entry, entry));
            let (exact, right) =
                (matrix.cholesky().unwrap(), DVector::from_fn(size, |i, _| libm::cos(i as f64)));
            let analysis = Analysis::new(size, pairs.iter().map(|&(i, j)| [i as u32, j as u32]).collect());
            let on = |threads| {
                rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                    let (mut inverse, mut x) = (entries.clone(), right.as_slice().to_vec());
                    analysis.solve(&entries, &mut x);
                    (analysis.invert(&entries, &mut inverse), inverse, x)
                })
            };
            let ((log_determinant, inverse, x), exact_inverse) = (on(1), exact.inverse());
            assert!(on(3) == (log_determinant, inverse.clone(), x.clone()));
            assert!((log_determinant - exact.ln_determinant()).abs() < 1e-9);
            assert!(
                pairs.iter().zip(inverse).all(|(&pair, entry)| (entry - exact_inverse[pair]).abs() < 1e-13)
            );
            assert!((exact.solve(&right) - DVector::from(x)).amax() < 1e-13);
        }
    }
}
