//! Weighted sums of a model's predictions over a population of rows, moved to each year in turn.

use super::matrix::{Rows, product};
use super::regression::Regression;
use super::terms::{Term, Variable, YEAR};
use crate::ad::Jet;
use crate::ad::kernels::sum;
use rayon::prelude::*;
use std::collections::BTreeSet;
use std::ops::Range;

/// The rows whose design is held at once.
const BLOCK: usize = 4096;

/// What an index is summed over: the events, or the cells of a grid.
pub(crate) struct Population {
    pub rows: Range<usize>,
    pub weights: Vec<f64>,
    /// Whether each row counts in its own year only.
    pub is_yearly: bool,
    /// The variables that a grid gives.
    pub given: BTreeSet<usize>,
}

impl Population {
    pub(crate) fn of_events(count: usize) -> Population {
        Population {
            rows: 0..count,
            weights: vec![1.0 / count as f64; count],
            is_yearly: false,
            given: BTreeSet::new(),
        }
    }

    /// Random effects are at zero, unless their term has the year or a grid gives their groups.
    pub(super) fn uses(&self, term: &Term) -> bool {
        !term.is_random || has_year(term) || term.variables.iter().all(|v| self.given.contains(v))
    }
}

fn has_year(term: &Term) -> bool {
    term.variables.contains(&YEAR)
}

/// What one part's predictions depend on.
pub(super) struct Estimates {
    pub coefficients: Vec<f64>,
    pub log_dispersion: f64,
}

/// One year's index, and the gradient of its logarithm in each part's coefficients.
#[derive(Clone)]
pub(super) struct Total {
    pub value: f64,
    pub gradients: Vec<Vec<f64>>,
}

/// The prediction at one row of the population in one year.
pub(crate) struct Prediction {
    pub year: usize,
    pub row: usize,
    /// The linear predictor of each part.
    pub etas: Vec<f64>,
    pub rate: f64,
}

/// The design of some rows, in strata that are alike in their terms with the year.
struct Block<'a> {
    rows: &'a [usize],
    weights: Vec<f64>,
    /// Each part's terms without the year at each row, which are the same in every year.
    unmoved: Vec<Rows>,
    years: Vec<Moved>,
}

/// The strata that count in one year, and each part's terms with the year at each of them.
struct Moved {
    strata: Vec<Range<usize>>,
    rows: Vec<Rows>,
}

impl Block<'_> {
    fn etas(&self, part: usize, coefficients: &[f64]) -> Vec<f64> {
        self.unmoved[part].iter().map(|row| product(row, coefficients)).collect()
    }
}

/// A model of one part or two, and where it predicts.
#[derive(Clone, Copy)]
pub(crate) struct Predictor<'a> {
    pub variables: &'a [Variable],
    pub parts: &'a [&'a Regression],
    pub population: &'a Population,
}

impl Predictor<'_> {
    pub(super) fn years(self) -> usize {
        self.variables[YEAR].levels.len()
    }

    fn for_each_block(self, visit: &mut dyn FnMut(&Block)) {
        let Predictor { variables, parts, population } = self;
        // Rows that agree in the variables that interact with the year share their terms with the year.
        let with_year = parts.iter().flat_map(|part| &part.terms).filter(|term| has_year(term));
        let partners = with_year.flat_map(|term| term.variables[1..].iter().copied());
        let partners = BTreeSet::from_iter(partners.chain(population.is_yearly.then_some(YEAR)));
        let columns = Vec::from_iter(partners.iter().flat_map(|&v| variables[v].arguments()));
        let key = |row: usize| columns.iter().map(move |values| values[row].to_bits());
        let design = |rows: &[usize], year: Option<usize>| {
            let of_part = |part: &&Regression| {
                let (mut design, mut entries) = (Rows::default(), Vec::new());
                let is_wanted = |term: &Term| population.uses(term) && has_year(term) == year.is_some();
                for &row in rows {
                    entries.clear();
                    part.design.row(variables, row, year, is_wanted, &mut entries);
                    design.push(&entries);
                }
                design
            };
            parts.iter().map(of_part).collect()
        };
        let mut order = Vec::from_iter(population.rows.clone());
        order.sort_by(|&a, &b| key(a).cmp(key(b)));
        for rows in order.chunks(BLOCK) {
            let (mut strata, mut first) = (Vec::new(), 0);
            for stratum in rows.chunk_by(|&a, &b| key(a).eq(key(b))) {
                strata.push(first..first + stratum.len());
                first += stratum.len();
            }
            let moved = |year: usize| {
                let counts = |own: &&Range<usize>| {
                    !population.is_yearly || variables[YEAR].values[rows[own.start]] == year as f64
                };
                let strata = Vec::from_iter(strata.iter().filter(counts).cloned());
                Moved {
                    rows: design(&Vec::from_iter(strata.iter().map(|own| rows[own.start])), Some(year)),
                    strata,
                }
            };
            visit(&Block {
                rows,
                weights: rows.iter().map(|row| population.weights[row - population.rows.start]).collect(),
                unmoved: design(rows, None),
                years: (0..self.years()).into_par_iter().map(moved).collect(),
            });
        }
    }

    fn fitted_etas(self, block: &Block) -> Vec<Vec<f64>> {
        self.parts.iter().enumerate().map(|(k, part)| block.etas(k, &part.coefficients)).collect()
    }

    pub(super) fn totals(self) -> Vec<Total> {
        let parts = self.parts;
        let gradients = parts.iter().map(|part| vec![0.0; part.coefficients.len()]).collect();
        let mut totals = vec![Total { value: 0.0, gradients }; self.years()];
        self.for_each_block(&mut |block| {
            let etas = self.fitted_etas(block);
            totals.par_iter_mut().zip(&block.years).for_each(|(Total { value, gradients }, moved)| {
                for (s, stratum) in moved.strata.iter().enumerate() {
                    let (mut shifts, mut slopes, mut means) =
                        ([0.0; 2], [0.0; 2], [Jet::<f64, 1>::from(1.0); 2]);
                    (0..parts.len())
                        .for_each(|k| shifts[k] = product(moved.rows[k].get(s), &parts[k].coefficients));
                    for i in stratum.clone() {
                        for (k, part) in parts.iter().enumerate() {
                            let eta = Jet::variable(etas[k][i] + shifts[k], 0);
                            means[k] = part.response.family.mean(eta, part.log_dispersion());
                        }
                        let expected = block.weights[i] * means[0].value * means[1].value;
                        for (k, gradient) in gradients.iter_mut().enumerate().filter(|_| expected > 0.0) {
                            let slope = block.weights[i] * means[k].slopes[0] * means[1 - k].value;
                            block.unmoved[k]
                                .get(i)
                                .iter()
                                .for_each(|&(column, x)| gradient[column] += slope * x);
                            slopes[k] += slope;
                        }
                        *value += expected;
                    }
                    for ((gradient, rows), slope) in gradients.iter_mut().zip(&moved.rows).zip(slopes) {
                        rows.get(s).iter().for_each(|&(column, x)| gradient[column] += slope * x);
                    }
                }
            });
        });
        for Total { value, gradients } in &mut totals {
            gradients.iter_mut().flatten().for_each(|slope| *slope /= *value);
        }
        totals
    }

    /// The index in each year, for each set of other estimates of the parts.
    pub(super) fn indices(self, sets: &[Vec<Estimates>]) -> Vec<Vec<f64>> {
        let mut indices = vec![vec![0.0; self.years()]; sets.len()];
        self.for_each_block(&mut |block| {
            indices.par_iter_mut().zip(sets).for_each(|(index, set)| {
                let etas =
                    Vec::from_iter(set.iter().enumerate().map(|(k, own)| block.etas(k, &own.coefficients)));
                let mut terms = Vec::new();
                for (value, moved) in index.iter_mut().zip(&block.years) {
                    for (s, stratum) in moved.strata.iter().enumerate() {
                        block.weights[stratum.clone()].clone_into(&mut terms);
                        for (k, own) in set.iter().enumerate() {
                            let (family, shift) = (
                                self.parts[k].response.family,
                                product(moved.rows[k].get(s), &own.coefficients),
                            );
                            family.multiply_by_means(
                                &mut terms,
                                &etas[k][stratum.clone()],
                                shift,
                                own.log_dispersion,
                            );
                        }
                        *value += sum(&terms);
                    }
                }
            });
        });
        indices
    }

    /// Every prediction, by year and then by row.
    pub(crate) fn predictions(self) -> Vec<Prediction> {
        let mut all = Vec::new();
        self.for_each_block(&mut |block| {
            let unmoved = self.fitted_etas(block);
            for (year, moved) in block.years.iter().enumerate() {
                let rows =
                    moved.strata.iter().enumerate().flat_map(|(s, own)| own.clone().map(move |i| (s, i)));
                all.extend(rows.map(|(s, i)| {
                    let eta =
                        |k: usize| unmoved[k][i] + product(moved.rows[k].get(s), &self.parts[k].coefficients);
                    let etas = Vec::from_iter((0..self.parts.len()).map(eta));
                    let mean = |(part, &eta): (&&Regression, &f64)| {
                        part.response.family.mean(eta, part.log_dispersion())
                    };
                    Prediction {
                        year,
                        row: block.rows[i],
                        rate: self.parts.iter().zip(&etas).map(mean).product(),
                        etas,
                    }
                }));
            }
        });
        all.sort_by_key(|own| (own.year, own.row));
        all
    }
}
