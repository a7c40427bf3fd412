//! Splits a quantity's variance over the trials among the values that they drew, by regression.
//!
//! The quantity y is fitted as a sum of a linear spline f_j in each draw and a product spline f_jk in each pair. A
//! draw's share is Cov(f_j + sum_k f_jk / 2, y) / Var(y), as in Li et al. (2010, J. Phys. Chem. A 114: 6022). For
//! independent draws that is the Shapley effect. A draw that is only correlated with one that matters gets nothing. The
//! pairs count only for what they add to the single draws, which keeps the split unique where trials were dropped.

use crate::ad::Real;
use crate::engine::statistics::{quantiles, standard_deviation};
use crate::engine::{Sorted, mean};
use rayon::prelude::*;
use std::ops::Range;

/// A value that each trial drew.
pub(crate) struct Drawn {
    pub path: String,
    /// Its value in the base fit; NaN if that is not known.
    pub base: f64,
    pub values: Vec<f64>,
}

/// What one source does to a quantity. Each figure is NaN if it cannot be had.
#[derive(Clone, Copy)]
pub(crate) struct Effect {
    pub share: f64,
    /// The first-order Sobol index: the share of the variance that knowing the draw would remove, on average.
    pub share_alone: f64,
    pub share_of_logs: f64,
    /// The median if this source alone varied, less the base fit's value.
    pub median_shift: f64,
}

impl Effect {
    const UNKNOWN: Effect = Effect::of([f64::NAN; 4]);

    const fn of([share, share_alone, share_of_logs, median_shift]: [f64; 4]) -> Effect {
        Effect { share, share_alone, share_of_logs, median_shift }
    }

    fn figures(self) -> [f64; 4] {
        [self.share, self.share_alone, self.share_of_logs, self.median_shift]
    }
}

/// The quantiles at which a spline bends, in the order in which more trials add them.
const KNOTS: [f64; 11] = [0.5, 0.25, 0.75, 0.1, 0.9, 0.025, 0.975, 0.375, 0.625, 0.006, 0.994];
/// The fewest trials for each term of the regression, and beyond each knot.
const TRIALS_PER_TERM: usize = 12;
/// The most terms for the single draws, and again for their pairs.
const MOST_TERMS: usize = 150;
/// A shift rests on the fit at one point, so its splines have only so many pieces, alone and in a pair.
const SHIFT_PIECES: [usize; 2] = [6, 2];
/// The jackknife leaves out each of this many sections of the trials in turn.
const SECTIONS: usize = 20;

/// The functions x and max(x - knot, 0) of one draw, each less its mean.
struct Spline {
    /// Each function's knot and mean. The first knot is the least draw.
    pieces: Vec<(f64, f64)>,
    /// Where the other draws are held while one varies: the base value, or the median if that is out of reach.
    anchor: f64,
    reaches_base: bool,
}

impl Spline {
    fn new(drawn: &Drawn, most: usize) -> Spline {
        let sorted = Sorted::new(drawn.values.iter().copied());
        let (count, least, greatest) =
            (drawn.values.len() as f64, sorted.quantile(0.0), sorted.quantile(1.0));
        let inner = KNOTS.into_iter().filter(|p| p.min(1.0 - p) * count >= TRIALS_PER_TERM as f64);
        let knots = [least].into_iter().chain(inner.map(|p| sorted.quantile(p))).take(most);
        let centred =
            |knot: f64| (knot, mean(&Vec::from_iter(drawn.values.iter().map(|x| (x - knot).max(0.0)))));
        // The end pieces are followed for at most half the range of the draws.
        let reach = 0.5 * (greatest - least);
        let reaches_base = (least - reach..=greatest + reach).contains(&drawn.base);
        let anchor = if reaches_base { drawn.base } else { sorted.median() };
        Spline { pieces: knots.map(centred).collect(), anchor, reaches_base }
    }

    fn at(&self, piece: usize, x: f64) -> f64 {
        let (knot, mean) = self.pieces[piece];
        (if piece == 0 { x - knot } else { (x - knot).max(0.0) }) - mean
    }
}

/// A function of one draw, or the product of two such, each as (draw, piece). With neither it is the intercept.
type Term = [Option<(usize, usize)>; 2];

/// The sums of squares and products of some trials.
#[derive(Clone)]
struct Sums {
    /// The lower triangle of X'X, by rows.
    gram: Vec<Vec<f64>>,
    /// X'y for each response, with y'y as its last element.
    moments: Vec<Vec<f64>>,
}

impl Sums {
    fn add(mut self, other: &Sums) -> Sums {
        let own = self.gram.iter_mut().chain(&mut self.moments).flatten();
        own.zip(other.gram.iter().chain(&other.moments).flatten()).for_each(|(sum, part)| *sum += part);
        self
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Least squares on some of the terms, the intercept first.
struct Regression<'a> {
    sums: &'a Sums,
    /// The terms that are no combination of earlier ones.
    terms: Vec<usize>,
    /// Cholesky's factor of their X'X, by rows.
    factor: Vec<Vec<f64>>,
}

impl<'a> Regression<'a> {
    fn new(sums: &'a Sums, terms: impl Iterator<Item = usize>) -> Self {
        let mut own = Regression { sums, terms: Vec::new(), factor: Vec::new() };
        for term in terms {
            let mut row = own.forward(&sums.gram[term]);
            let pivot = sums.gram[term][term] - dot(&row, &row);
            if pivot > 1e-9 * sums.gram[term][term] {
                row.push(pivot.sqrt());
                own.terms.push(term);
                own.factor.push(row);
            }
        }
        own
    }

    /// Solves L z = b, for b by term.
    fn forward(&self, right: &[f64]) -> Vec<f64> {
        let mut z = Vec::new();
        for (row, &term) in self.factor.iter().zip(&self.terms) {
            z.push((right[term] - dot(&z, row)) / row[z.len()]);
        }
        z
    }

    /// Solves L' b = z within a block of the terms: their coefficients, once the earlier terms are taken out of them.
    fn backward(&self, z: &[f64], block: Range<usize>) -> Vec<f64> {
        let mut solved = z[block.clone()].to_vec();
        for (k, row) in self.factor[block.clone()].iter().map(|row| &row[block.start..]).enumerate().rev() {
            solved[k] /= row[k];
            let coefficient = solved[k];
            solved[..k].iter_mut().zip(row).for_each(|(z, l)| *z -= l * coefficient);
        }
        solved
    }

    /// A response's coefficients by term, with 0 for those left out.
    fn coefficients(&self, response: usize) -> Vec<f64> {
        let (z, mut all) = (self.forward(&self.sums.moments[response]), vec![0.0; self.sums.gram.len()]);
        self.terms
            .iter()
            .zip(self.backward(&z, 0..z.len()))
            .for_each(|(&term, coefficient)| all[term] = coefficient);
        all
    }

    /// Each term's share of a response's variance, less the residual variance that any term would take up by chance.
    /// The terms from `first_pair` on are credited only with what they add to the earlier ones.
    fn shares(&self, response: usize, first_pair: usize) -> Vec<(usize, f64)> {
        let (gram, moments) = (&self.sums.gram, &self.sums.moments[response]);
        let (z, singles) = (self.forward(moments), self.terms.partition_point(|&term| term < first_pair));
        let total = moments[gram.len()] - z[0] * z[0];
        let by_chance = (total - dot(&z[1..], &z[1..])).max(0.0) / (gram[0][0] - z.len() as f64);
        let mut shares = Vec::new();
        for block in [1..singles, singles..z.len()] {
            for (k, coefficient) in block.clone().zip(self.backward(&z, block.clone())) {
                let explained = coefficient * dot(&self.factor[k][block.start..], &z[block.start..]);
                shares.push((self.terms[k], (explained - by_chance) / total));
            }
        }
        shares
    }
}

/// The regression's terms and responses, for all trials.
struct Design<'a> {
    draws: &'a [Drawn],
    splines: Vec<Spline>,
    terms: Vec<Term>,
    /// The position of the first term that is a product.
    first_pair: usize,
    /// Each trial's value of each term.
    rows: Vec<Vec<f64>>,
    quantities: &'a [(f64, Vec<f64>)],
    /// Each quantity and then its logarithm, less their means. A logarithm is NaN unless all values are positive.
    responses: Vec<Vec<f64>>,
}

impl<'a> Design<'a> {
    fn new(draws: &'a [Drawn], quantities: &'a [(f64, Vec<f64>)]) -> Self {
        let count = quantities[0].1.len();
        let allowed = (count / TRIALS_PER_TERM).min(MOST_TERMS);
        let splines =
            Vec::from_iter(draws.iter().map(|own| Spline::new(own, (allowed / draws.len()).max(1))));
        let pieces = |draw: usize, most: usize| {
            (0..splines[draw].pieces.len().min(most)).map(move |piece| Some((draw, piece)))
        };
        let mut terms = vec![[None; 2]];
        terms.extend((0..draws.len()).flat_map(|draw| pieces(draw, usize::MAX)).map(|factor| [factor, None]));
        let first_pair = terms.len();
        let pairs =
            Vec::from_iter((0..draws.len()).flat_map(|second| (0..second).map(move |first| (first, second))));
        let most = (allowed / pairs.len().max(1)).isqrt().min(6);
        // A product bends at its two knots. Each corner about them needs trials, which dropping may have emptied.
        let is_supported = |term: &Term| {
            let mut corners = [0; 4];
            let is_above = |trial: usize, (draw, piece): (usize, usize)| {
                usize::from(draws[draw].values[trial] > splines[draw].pieces[piece].0)
            };
            let [Some(a @ (_, 1..)), Some(b @ (_, 1..))] = *term else { return true };
            (0..count).for_each(|trial| corners[2 * is_above(trial, a) + is_above(trial, b)] += 1);
            corners.iter().all(|&trials| trials >= TRIALS_PER_TERM)
        };
        for (first, second) in pairs {
            let products = pieces(first, most).flat_map(|a| pieces(second, most).map(move |b| [a, b]));
            terms.extend(products.filter(is_supported));
        }
        let centred = |values: Vec<f64>| {
            let average = mean(&values);
            Vec::from_iter(values.iter().map(|y| y - average))
        };
        let logs =
            |values: &[f64]| values.iter().map(|&y| if y > 0.0 { Real::ln(y) } else { f64::NAN }).collect();
        let responses =
            quantities.iter().flat_map(|(_, own)| [own.clone(), logs(own)]).map(centred).collect();
        let mut own = Design { draws, splines, terms, first_pair, rows: Vec::new(), quantities, responses };
        own.rows = (0..count).map(|trial| own.row(&|draw| draws[draw].values[trial])).collect();
        own
    }

    /// The terms at these values of the draws.
    fn row(&self, value: &dyn Fn(usize) -> f64) -> Vec<f64> {
        let factor = |&(draw, piece): &(usize, usize)| self.splines[draw].at(piece, value(draw));
        self.terms.iter().map(|term| term.iter().flatten().map(factor).product()).collect()
    }

    fn sums(&self, trials: Range<usize>) -> Sums {
        let width = self.terms.len();
        let mut sums = Sums {
            gram: (1..=width).map(|length| vec![0.0; length]).collect(),
            moments: vec![vec![0.0; width + 1]; self.responses.len()],
        };
        for trial in trials {
            let row = &self.rows[trial];
            let add = |sums: &mut [f64], times: f64| {
                sums.iter_mut().zip(row).for_each(|(sum, x)| *sum += times * x)
            };
            sums.gram.iter_mut().zip(row).for_each(|(sums, &x)| add(sums, x));
            for (sums, response) in sums.moments.iter_mut().zip(&self.responses) {
                add(sums, response[trial]);
                sums[width] += response[trial] * response[trial];
            }
        }
        sums
    }

    /// Each draw's share of a response, and then the rest. Noise can leave a draw's share under 0.
    fn shares(&self, regression: &Regression, response: usize) -> Vec<f64> {
        let mut shares = vec![0.0; self.draws.len()];
        for (term, share) in regression.shares(response, self.first_pair) {
            let owners = self.terms[term].iter().flatten();
            owners.clone().for_each(|&(draw, _)| shares[draw] += share / owners.clone().count() as f64);
        }
        shares.push(1.0 - shares.iter().sum::<f64>());
        shares
    }

    /// How far each source alone moves the median of a quantity. Draws multiply it, unless it can be 0.
    fn shifts(&self, regression: &Regression, quantity: usize, trials: &[usize]) -> Vec<f64> {
        let (base, values) = &self.quantities[quantity];
        let in_logs = self.responses[2 * quantity + 1][0].is_finite();
        let moved = |value: f64, by: f64| if in_logs { value * Real::exp(by) } else { value + by };
        let coefficients = regression.coefficients(2 * quantity + usize::from(in_logs));
        let median = |of: &dyn Fn(usize) -> f64| {
            quantiles(&mut Vec::from_iter(trials.iter().map(|&k| of(k))), [0.5])[0]
        };
        let of_draw = |(draw, spline): (usize, &Spline)| {
            // With the others at their anchors, the fit is a spline in this draw.
            let mut slopes = vec![0.0; spline.pieces.len()];
            for (&[a, b], coefficient) in self.terms.iter().zip(&coefficients) {
                for (own, other) in [(a, b), (b, a)] {
                    let Some((_, piece)) = own.filter(|own| own.0 == draw) else { continue };
                    let held =
                        other.map(|(other, piece)| self.splines[other].at(piece, self.splines[other].anchor));
                    slopes[piece] += coefficient * held.unwrap_or(1.0);
                }
            }
            let fit = |x: f64| {
                slopes.iter().enumerate().map(|(piece, slope)| slope * spline.at(piece, x)).sum::<f64>()
            };
            let change = median(&|trial| fit(self.draws[draw].values[trial])) - fit(spline.anchor);
            if spline.reaches_base { moved(*base, change) - base } else { f64::NAN }
        };
        let mut shifts = Vec::from_iter(self.splines.iter().enumerate().map(of_draw));
        let at_base = dot(&self.row(&|draw| self.splines[draw].anchor), &coefficients);
        let undrawn = median(&|trial| moved(values[trial], at_base - dot(&self.rows[trial], &coefficients)));
        shifts.push(if self.splines.iter().all(|own| own.reaches_base) { undrawn - base } else { f64::NAN });
        shifts
    }

    /// The effects by quantity and source, from these trials and their sums.
    fn effects(&self, sums: &Sums, trials: &[usize]) -> Vec<Vec<Effect>> {
        let whole = Regression::new(sums, 0..self.terms.len());
        let is_smooth = |&term: &usize| {
            let most = SHIFT_PIECES[usize::from(term >= self.first_pair)];
            self.terms[term].iter().flatten().all(|&(_, piece)| piece < most)
        };
        let smooth = Regression::new(sums, (0..self.terms.len()).filter(is_smooth));
        let of_draw = |draw: usize| {
            let is_own = move |&term: &usize| matches!(self.terms[term], [own, None] if own.is_none_or(|own| own.0 == draw));
            Regression::new(sums, (0..self.terms.len()).filter(is_own))
        };
        let alone = Vec::from_iter((0..self.draws.len()).map(of_draw));
        let of_quantity = |k: usize| {
            let (shares, of_logs, shifts) =
                (self.shares(&whole, 2 * k), self.shares(&whole, 2 * k + 1), self.shifts(&smooth, k, trials));
            let first_order = |draw: usize| {
                alone
                    .get(draw)
                    .map_or(f64::NAN, |own| own.shares(2 * k, self.first_pair).iter().map(|own| own.1).sum())
            };
            (0..shares.len())
                .map(|j| Effect::of([shares[j], first_order(j), of_logs[j], shifts[j]]))
                .collect()
        };
        (0..self.quantities.len()).map(of_quantity).collect()
    }
}

/// Keeps each share within 0 and 1. The last source is what the others leave.
fn bound_shares(effects: &mut [Effect]) {
    let (rest, draws) = effects.split_last_mut().expect("the rest is always a source");
    let parts: [fn(&mut Effect) -> &mut f64; 2] = [|own| &mut own.share, |own| &mut own.share_of_logs];
    for part in parts {
        draws.iter_mut().for_each(|own| *part(own) = part(own).clamp(0.0, 1.0));
        let total: f64 = draws.iter_mut().map(|own| *part(own)).sum();
        draws.iter_mut().for_each(|own| *part(own) /= total.max(1.0));
        *part(rest) = (1.0 - total).clamp(0.0, 1.0);
    }
    draws.iter_mut().for_each(|own| own.share_alone = own.share_alone.clamp(0.0, 1.0));
}

/// For each quantity, given as its base value and its trials: the effect of each draw and then of the rest, with its
/// Monte Carlo error. All values must be finite.
pub(crate) fn attribute(draws: &[Drawn], quantities: &[(f64, Vec<f64>)]) -> Vec<Vec<[Effect; 2]>> {
    let count = quantities[0].1.len();
    let unknown = vec![[Effect::UNKNOWN; 2]; draws.len() + 1];
    if draws.is_empty() {
        let all_of_it = |(base, values): &(f64, Vec<f64>)| {
            let sorted = Sorted::new(values.iter().copied());
            let (shift, error) = (sorted.median() - base, sorted.quantile_error(0.5, count as f64));
            vec![[Effect::of([1.0, f64::NAN, 1.0, shift]), Effect::of([0.0, f64::NAN, 0.0, error])]]
        };
        return quantities.iter().map(all_of_it).collect();
    }
    let sections = SECTIONS.min(count);
    if count < draws.len() + count.div_ceil(sections.max(1)) + 4 {
        return vec![unknown; quantities.len()];
    }
    let design = Design::new(draws, quantities);
    let section = |k: usize| k * count / sections..(k + 1) * count / sections;
    let sums: Vec<Sums> = (0..sections).into_par_iter().map(|k| design.sums(section(k))).collect();
    let without = |left_out: usize| {
        let kept = (0..sections).filter(|&k| k != left_out);
        let total = kept.clone().fold(design.sums(0..0), |total, k| total.add(&sums[k]));
        design.effects(&total, &Vec::from_iter(kept.flat_map(section)))
    };
    let mut runs: Vec<_> = (0..=sections).into_par_iter().map(without).collect();
    let of_all = runs.pop().unwrap_or_default();
    let with_errors = |(quantity, mut effects): (usize, Vec<Effect>)| {
        let values = &quantities[quantity].1;
        if standard_deviation(values) <= 1e-12 * mean(values).abs() {
            return unknown.clone();
        }
        bound_shares(&mut effects);
        // The jackknife's error from g sections is (g - 1) / sqrt(g) times their standard deviation.
        let error = |source: usize, figure: usize| {
            let each = Vec::from_iter(runs.iter().map(|run| run[quantity][source].figures()[figure]));
            standard_deviation(&each) * (sections as f64 - 1.0) / (sections as f64).sqrt()
        };
        let pair =
            |(source, effect)| [effect, Effect::of(std::array::from_fn(|figure| error(source, figure)))];
        effects.into_iter().enumerate().map(pair).collect()
    };
    of_all.into_iter().enumerate().map(with_errors).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::{Purpose, random};
    use rand::RngExt;
    use std::f64::consts::PI;

    /// Three draws, uniform on (-pi, pi), and a standard normal error. Only trials that pass the test are kept.
    fn effects(
        seed: u64,
        count: usize,
        keep: fn([f64; 3]) -> bool,
        y: fn([f64; 3], f64) -> f64,
    ) -> Vec<[Effect; 2]> {
        let stream = &mut random::stream(seed, Purpose::TrialValues, 0);
        let trial = || ([(); 3].map(|()| stream.random_range(-PI..PI)), random::normal(stream));
        let trials = Vec::from_iter(std::iter::repeat_with(trial).filter(|own| keep(own.0)).take(count));
        let drawn = |k: usize| Drawn {
            path: String::new(),
            base: 1.0,
            values: trials.iter().map(|own| own.0[k]).collect(),
        };
        let values = trials.iter().map(|&(x, error)| y(x, error)).collect();
        attribute(&[0, 1, 2].map(drawn), &[(y([1.0; 3], 0.0), values)]).remove(0)
    }

    #[test]
    fn ishigamis_function_gets_its_known_shares() {
        let found = effects(
            1,
            5000,
            |_| true,
            |[a, b, c], _| a.sin() + 7.0 * b.sin().powi(2) + 0.1 * c.powi(4) * a.sin(),
        );
        let (first, second) = ((1.0 + 0.1 * PI.powi(4) / 5.0).powi(2) / 2.0, 49.0 / 8.0);
        let joint = 0.01 * PI.powi(8) * (1.0 / 18.0 - 1.0 / 50.0);
        let total = first + second + joint;
        let known = [(first + joint / 2.0, first), (second, second), (joint / 2.0, 0.0)];
        for ([effect, _], (share, alone)) in found.iter().zip(known) {
            assert!((effect.share - share / total).abs() < 0.03, "{} and {}", effect.share, share / total);
            assert!((effect.share_alone - alone / total).abs() < 0.03);
        }
    }

    #[test]
    fn a_draw_that_dropping_ties_to_another_gets_no_share() {
        let found = effects(2, 3000, |[a, b, _]| a > b, |[a, ..], error| a + error);
        assert!(found[1][0].share < 0.02 && found[1][0].share_alone > 0.1);
    }

    #[test]
    fn errors_match_the_spread_over_seeds_and_few_trials_bring_no_bias() {
        let runs = Vec::from_iter(
            (0..200).map(|seed| effects(seed, 150, |_| true, |[a, ..], error| a + 2.0 * error)[0]),
        );
        let [shares, errors] = [0, 1].map(|part| Vec::from_iter(runs.iter().map(|own| own[part].share)));
        assert!((mean(&shares) - PI * PI / (PI * PI + 12.0)).abs() < 0.015, "{}", mean(&shares));
        assert!((mean(&errors) / standard_deviation(&shares) - 1.0).abs() < 0.25);
    }

    #[test]
    fn each_source_moves_the_median_as_it_would_alone() {
        let found = effects(3, 5000, |_| true, |[a, b, _], error| (0.2 * a - 0.1 * b + 0.1 * error).exp());
        let known = [-0.2f64, 0.1, 0.0, 0.0].map(|change| 0.1f64.exp() * (change.exp() - 1.0));
        for ([effect, error], known) in found.iter().zip(known) {
            assert!(
                (effect.median_shift - known).abs() < 4.0 * error.median_shift && error.median_shift < 0.02
            );
        }
    }
}
