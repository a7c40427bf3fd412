//! Stage 2, fishing: each fleet's F by year, and the mortality at age that follows.

use super::curves::Curves;
use super::stock::{Fleet, InitialF};
use super::{CurveId, Stock};
use crate::ad::{Array, Matrix, Real, sum};
use crate::engine::Values;

/// F(y) = exp(mean + deviation(y)) in the years with a catch. A walk holds F at age itself, so its F is 1. An F that is to be solved for is not known yet.
pub(super) fn fishing_mortality<N: Real>(
    fleet: &Fleet,
    curves: &Curves<N>,
    values: &Values<N>,
    years: usize,
) -> Vec<Option<N>> {
    let Some(deviations) = fleet.f_deviations else {
        return vec![(!fleet.is_solved).then(|| N::from(1.0)); years];
    };
    let fitted = (Array::from(values.vector(deviations)) + curves.number(fleet.mean_log_f)).exp();
    let mut f = vec![None; years];
    for (&year, &value) in fleet.fished.iter().zip(fitted.iter()) {
        f[year] = Some(value);
    }
    for fill in &fleet.f_fills {
        let mean = geometric_mean(f[fill.mean_of.clone()].iter().copied());
        f[fill.years.clone()].fill(mean);
    }
    f
}

/// None, which stands for zero, if a year has no F.
pub(crate) fn geometric_mean<N: Real>(f: impl Iterator<Item = Option<N>>) -> Option<N> {
    let f: Array<N> = f.collect::<Option<_>>()?;
    (!f.is_empty()).then(|| f.ln().mean().exp())
}

/// The sum over fleets of F(y) selectivity(y, a), on top of natural mortality if that is given.
pub(super) fn mortality_at_age<N: Real>(
    stock: &Stock,
    curves: &Curves<N>,
    fleet_f: &[Vec<Option<N>>],
    natural: Option<CurveId>,
) -> Matrix<N> {
    let years = stock.years.len();
    let fishing = stock.fleets.iter().zip(fleet_f).flat_map(|(fleet, f)| {
        (0..years).filter_map(|year| Some((year, fleet.gear.selectivity[year], f[year]?)))
    });
    let natural = natural.into_iter().flat_map(|m| (0..years).map(move |year| (year, m, N::from(1.0))));
    let (mut blocks, mut table, mut links, mut rates) =
        (Distinct::default(), Vec::new(), Vec::new(), Vec::new());
    for (year, curve, rate) in natural.chain(fishing) {
        let row = blocks.position((curve, curves.block(curve, year)));
        table.extend((row == table.len()).then(|| curves.in_year(curve, year)));
        links.push([year, row]);
        rates.push(rate);
    }
    Matrix::from_rows(stock.cells(), table).blend(years, links, &rates)
}

/// The distinct keys seen so far.
pub(super) struct Distinct<K>(pub(super) Vec<K>);

impl<K> Default for Distinct<K> {
    fn default() -> Self {
        Distinct(Vec::new())
    }
}

impl<K: PartialEq> Distinct<K> {
    pub(super) fn position(&mut self, key: K) -> usize {
        self.0.iter().rposition(|known| *known == key).unwrap_or_else(|| {
            self.0.push(key);
            self.0.len() - 1
        })
    }
}

/// The fleets' first selectivities, mixed by their early F and not rescaled.
pub(super) fn initial_f_at_age<N: Real>(
    stock: &Stock,
    curves: &Curves<N>,
    fleet_f: &[Vec<Option<N>>],
) -> Array<N> {
    let initial = &stock.initial;
    let early_f = |&fleet: &usize| {
        geometric_mean(initial.years.iter().map(|&year| fleet_f[fleet][year])).unwrap_or(N::from(0.0))
    };
    let early_f: Array<N> = initial.fleets.iter().map(early_f).collect();
    let f = match initial.level {
        InitialF::Total(f) if early_f.len() == 1 => Array(vec![curves.number(f)]),
        InitialF::Total(f) => &early_f * (curves.number(f) / sum(&early_f)),
        InitialF::Multiple(multiple) => early_f * curves.number(multiple),
    };
    let f: Array<N> = f
        .iter()
        .copied()
        .take(initial.fleets.len())
        .chain(initial.own_f.iter().map(|own| curves.number(own.1)))
        .collect();
    let selectivity = initial
        .fleets
        .iter()
        .chain(initial.own_f.iter().map(|own| &own.0))
        .map(|&fleet| curves.in_year(stock.fleets[fleet].gear.selectivity[0], 0));
    Matrix::from_rows(stock.cells(), selectivity)
        .blend(1, (0..f.len()).map(|fleet| [0, fleet]).collect(), &f)
        .cells
}
