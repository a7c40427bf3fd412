//! From variables and terms to a sparse design matrix, coded as R codes it.

use super::aliasing::Cholesky;
use super::covariates::orthogonal;
use super::matrix::{Coding, Design, Rows, product};
use super::pieces::{Bases, Piece};
use super::terms::{Term, Variable, YEAR};
use std::collections::{BTreeMap, BTreeSet};

/// The columns of a dense matrix, which has the fixed effects and all random terms but the largest.
pub(crate) const MOST_COLUMNS: usize = 6000;

/// Sets the levels of a term's factors at an event, last factor first. `year` replaces the event's own.
fn set_levels(levels: &mut Vec<u32>, term: &Term, variables: &[Variable], event: usize, year: Option<usize>) {
    let level = |v: usize| year.filter(|_| v == YEAR).unwrap_or(variables[v].values[event] as usize) as u32;
    levels.clear();
    levels.extend(term.factors(variables).rev().map(level));
}

impl Design {
    /// A term without variables is the intercept. Only the levels of these events count, which
    /// must be in increasing order.
    ///
    /// Of columns that span each other, the last is dropped, as in R. Where that choice would move
    /// the index, the year comes first and the rest by name, however the formula is written.
    pub(crate) fn new(variables: &[Variable], terms: &[Term], events: &[usize]) -> Result<Design, String> {
        let bases = Bases::new(variables, terms, events)?;
        match Design::in_order(&bases, terms, events, false)? {
            written if !written.confounding.is_arbitrary => return Ok(written),
            written => drop(written),
        }
        let mut terms = terms.to_vec();
        terms.sort_by_cached_key(|term| (!term.is_year(), term.sorted_names(variables)));
        Design::in_order(&bases, &terms, events, true)
    }

    /// With `by_name`, an interaction's columns too are in the order of its factors' names.
    fn in_order(bases: &Bases, terms: &[Term], events: &[usize], by_name: bool) -> Result<Design, String> {
        let variables = bases.variables;
        let mut has_intercept = terms.iter().any(|term| term.variables.is_empty());
        let is_factor = |term: &&Term| {
            !term.is_random && term.variables.len() == 1 && term.factors(variables).count() == 1
        };
        let stand_in = terms.iter().find(is_factor).filter(|_| !has_intercept);
        let mut ordered: Vec<&Term> = terms.iter().collect();
        ordered.sort_by_key(|&term| if Some(term) == stand_in { 0 } else { term.variables.len() });
        let pieces = Vec::from_iter(ordered.into_iter().flat_map(|term| bases.pieces(term)));
        let covariates = orthogonal(&pieces, bases, events);
        let present = |(k, covariate): (usize, Option<Vec<f64>>)| {
            let piece @ Piece { term, penalties, .. } = &pieces[k];
            // A penalised column keeps the scale that its penalty is for.
            let scaled = covariate.as_ref().filter(|_| penalties.is_empty());
            let (mut found, mut levels) = (BTreeMap::<Vec<u32>, f64>::new(), Vec::new());
            for &event in events {
                set_levels(&mut levels, term, variables, event, None);
                let size = scaled.map_or(1.0, |values| values[event].abs());
                match found.get_mut(&levels) {
                    Some(largest) => *largest = largest.max(size),
                    None => drop(found.insert(levels.clone(), size)),
                }
            }
            (piece, covariate, found)
        };
        let mut cells: Vec<_> = covariates.into_iter().enumerate().map(present).collect();
        cells.sort_by_key(|(piece, _, cells)| match piece.term.is_random {
            true => -1 - cells.len() as i64,
            false => -i64::from(!piece.penalties.is_empty()),
        });
        let knots = bases.by_variable.iter().map(|(&v, basis)| (v, basis.knots.clone())).collect();
        let mut design = Design { knots, ..Design::default() };
        // A smooth has its own penalties at each level of its `by`.
        let mut of_smooths = BTreeMap::<_, Vec<(usize, f64)>>::new();
        // A factor drops its first level where the term without it is in the model. With no
        // intercept, the first factor stands in for one.
        for (piece @ &Piece { term, .. }, covariate, cells) in cells {
            let factors =
                term.variables.iter().zip(term.margins()).filter(|(v, _)| !variables[**v].levels.is_empty());
            let mut is_contrast: Vec<bool> = factors
                .map(|(_, margin)| {
                    !term.is_random
                        && if margin.variables.is_empty() { has_intercept } else { terms.contains(&margin) }
                })
                .collect();
            has_intercept |= !term.is_random && term.variables.len() == 1 && !is_contrast.is_empty();
            is_contrast.reverse();
            let seen: Vec<BTreeSet<u32>> =
                (0..is_contrast.len()).map(|k| cells.keys().map(|levels| levels[k]).collect()).collect();
            let factors: Vec<usize> = term.factors(variables).rev().collect();
            if let Some((&v, only)) = factors.iter().zip(&seen).find(|(_, seen)| seen.len() == 1) {
                let (name, level) =
                    (&variables[v].name, &variables[v].levels[*only.first().unwrap_or(&0) as usize]);
                return Err(format!(
                    "the factor `{name}` has only one level, `{level}`, among the events of this model; take it out of the formula"
                ));
            }
            let coded = |k: usize| seen[k].iter().copied().skip(usize::from(is_contrast[k]));
            let all = (0..seen.len()).map(|k| coded(k).count()).fold(1, usize::saturating_mul);
            let mut wanted = vec![Vec::new()];
            if term.is_random || all > 20 * MOST_COLUMNS {
                wanted = cells
                    .keys()
                    .filter(|levels| {
                        (0..seen.len()).all(|k| !is_contrast[k] || seen[k].first() != Some(&levels[k]))
                    })
                    .cloned()
                    .collect();
            } else {
                (0..seen.len()).for_each(|k| {
                    wanted = wanted
                        .iter()
                        .flat_map(|earlier| coded(k).map(move |level| [&earlier[..], &[level]].concat()))
                        .collect()
                });
            }
            if by_name {
                wanted.sort_by_cached_key(|levels| {
                    factors
                        .iter()
                        .map(|&v| &variables[v].name)
                        .zip(levels.clone())
                        .collect::<BTreeMap<_, _>>()
                });
            }
            let (first, mut columns) = (design.names.len(), BTreeMap::new());
            for levels in wanted {
                let name = bases.column_name(piece, &levels);
                match cells.get(&levels).filter(|&&size| size > 0.0) {
                    None => {
                        design.aliased.push(name);
                        design.confounding.note_empty(term, variables);
                    }
                    Some(&size) => {
                        for (k, &weight) in piece.penalties.iter().enumerate().filter(|own| *own.1 > 0.0) {
                            let columns = of_smooths.entry((&term.variables, levels.clone(), k)).or_default();
                            columns.push((design.names.len(), weight));
                        }
                        columns.insert(levels, design.names.len());
                        design.names.push(name);
                        design.scales.push(size);
                    }
                }
            }
            design.random.extend(term.is_random.then(|| (term.clone(), first..design.names.len())));
            let is_fixed = !term.is_random && piece.penalties.is_empty();
            if !is_fixed {
                design.first_fixed = design.names.len();
            }
            let given = (is_fixed && covariate.is_some()).then(|| bases.values(piece));
            design.codings.push(Coding { term: term.clone(), covariate, given, columns });
        }
        let of_random = design.random.iter().map(|(_, columns)| columns.clone().map(|k| (k, 1.0)).collect());
        design.penalties = of_random.chain(of_smooths.into_values()).collect();
        if design.names.len() - design.diagonal() > MOST_COLUMNS {
            return Err(format!(
                "the model has more coefficients than the limit of {MOST_COLUMNS}, besides its largest random term"
            ));
        }
        design.fill(variables, events);
        let (cholesky, mut confounding) = (Cholesky::new(&design), std::mem::take(&mut design.confounding));
        confounding.note_aliased(&design, &cholesky, variables, events);
        design.confounding = confounding;
        design.reported = design.back_transform(&cholesky, events);
        design.drop_aliased(&cholesky, variables, events);
        Ok(design)
    }

    /// The count of the first random term's columns, of which each row has one.
    pub(super) fn diagonal(&self) -> usize {
        self.random.first().map_or(0, |(_, columns)| columns.end)
    }

    pub(crate) fn fixed(&self) -> std::ops::Range<usize> {
        self.first_fixed..self.names.len()
    }

    /// The penalised columns of the smooths. Those of the random terms come before them.
    pub(crate) fn smoothed(&self) -> std::ops::Range<usize> {
        self.random.last().map_or(0, |(_, columns)| columns.end)..self.first_fixed
    }

    /// Each row's entries in the fixed columns.
    pub(super) fn fixed_rows(&self) -> impl Iterator<Item = &[(usize, f64)]> {
        self.rows.iter().map(|row| &row[row.partition_point(|entry| entry.0 < self.first_fixed)..])
    }

    /// The coding of each column.
    pub(super) fn owners(&self) -> Vec<&Coding> {
        self.codings.iter().flat_map(|coding| coding.columns.values().map(move |_| coding)).collect()
    }

    /// The column of each year's own effect. The reference year has none.
    pub(super) fn year_columns(&self, variables: &[Variable]) -> Vec<Option<usize>> {
        let coding = self.codings.iter().find(|coding| coding.term.is_year());
        let years = 0..variables[YEAR].levels.len() as u32;
        years.map(|year| coding?.columns.get(&[year][..]).copied()).collect()
    }

    /// Appends an event's entries for the terms that pass a test. `year` replaces the event's own.
    pub(super) fn row(
        &self,
        variables: &[Variable],
        event: usize,
        year: Option<usize>,
        wanted: impl Fn(&Term) -> bool,
        row: &mut Vec<(usize, f64)>,
    ) {
        let mut levels = Vec::new();
        for Coding { term, covariate, columns, .. } in
            self.codings.iter().filter(|coding| wanted(&coding.term))
        {
            set_levels(&mut levels, term, variables, event, year);
            let size = covariate.as_ref().map_or(1.0, |values| values[event]);
            row.extend(columns.get(&levels).map(|&column| (column, size / self.scales[column])));
        }
    }

    /// Sets an event's entries for the terms that pass a test, in the variables as given. Each term then has its
    /// own effect, and nothing of another's.
    pub(super) fn given_row(
        &self,
        variables: &[Variable],
        event: usize,
        wanted: &dyn Fn(&Term) -> bool,
        row: &mut Vec<(usize, f64)>,
    ) {
        let mut levels = Vec::new();
        row.clear();
        for Coding { term, covariate, given, columns } in self.codings.iter().filter(|own| wanted(&own.term))
        {
            set_levels(&mut levels, term, variables, event, None);
            let size = given.as_ref().or(covariate.as_ref()).map_or(1.0, |values| values[event]);
            row.extend(columns.get(&levels).map(|&column| (column, size)));
        }
    }

    /// The coefficients of the variables as given, from those of the columns that were fitted.
    pub(super) fn as_given(&self, coefficients: &[f64]) -> Vec<f64> {
        let (penalised, fixed) = coefficients.split_at(self.first_fixed);
        penalised.iter().copied().chain(self.reported.iter().map(|weights| product(weights, fixed))).collect()
    }

    /// Weights on the coefficients as given, as weights on those that were fitted.
    pub(super) fn as_fitted(&self, mut weights: Vec<f64>) -> Vec<f64> {
        let given = weights.split_off(self.first_fixed);
        weights.resize(self.names.len(), 0.0);
        for (reported, size) in self.reported.iter().zip(given) {
            reported.iter().for_each(|&(k, weight)| weights[self.first_fixed + k] += size * weight);
        }
        weights
    }

    fn fill(&mut self, variables: &[Variable], events: &[usize]) {
        self.rows = Rows::default();
        let (mut rows, mut row) = (Rows::default(), Vec::new());
        rows.entries.reserve_exact(events.len() * self.codings.len());
        self.groups = vec![Vec::new(); self.diagonal()];
        for (i, &event) in events.iter().enumerate() {
            row.clear();
            self.row(variables, event, None, |_| true, &mut row);
            rows.push(&row);
            if !self.groups.is_empty() {
                self.groups[row[0].0].push(i);
            }
        }
        self.rows = rows;
    }

    /// Column j of the variables as given is s_j z_j + sum_i a_ij z_i, over the earlier columns z_i
    /// and with its scale s_j. So its coefficient is b_j = (c_j - sum_k a_jk b_k) / s_j, from the
    /// coefficients c of the columns z. Gives each b_j as weights on the c that are not aliased.
    fn back_transform(&self, cholesky: &Cholesky, events: &[usize]) -> Vec<Vec<(usize, f64)>> {
        let (first, owners) = (self.fixed().start, self.owners());

        let mut crosses = vec![Vec::new(); self.fixed().len()];
        for (row, &event) in self.fixed_rows().zip(events) {
            for (k, &(j, z)) in row.iter().enumerate() {
                let Some(given) = &owners[j].given else { continue };
                let taken_out = given[event] - z * self.scales[j];
                crosses[j - first].resize(j - first, 0.0);
                row[..k].iter().for_each(|&(i, z)| crosses[j - first][i - first] += z * taken_out);
            }
        }
        let kept: Vec<usize> = (0..crosses.len()).filter(|&j| !cholesky.is_aliased(j)).collect();
        let mut weights: Vec<_> = (0..kept.len()).map(|k| BTreeMap::from([(k, 1.0)])).collect();
        for (k, &j) in kept.iter().enumerate().rev() {
            let (earlier, own) = weights.split_at_mut(k);
            own[0].values_mut().for_each(|weight| *weight /= self.scales[first + j]);
            let parts = cholesky.regress(std::mem::take(&mut crosses[j]));
            let rounding = 1e-11 * parts.iter().fold(0.0, |largest, part| part.abs().max(largest));
            let shares = earlier.iter_mut().zip(kept.iter().map_while(|&i| parts.get(i)));
            for (weights, part) in shares.filter(|(_, part)| part.abs() > rounding) {
                own[0].iter().for_each(|(&c, weight)| *weights.entry(c).or_default() -= part * weight);
            }
        }
        weights.into_iter().map(Vec::from_iter).collect()
    }

    fn drop_aliased(&mut self, cholesky: &Cholesky, variables: &[Variable], events: &[usize]) {
        let first = self.fixed().start;
        let (kept, dropped): (Vec<usize>, Vec<usize>) =
            (0..self.names.len()).partition(|&column| column < first || !cholesky.is_aliased(column - first));
        if dropped.is_empty() {
            return;
        }
        self.aliased.extend(dropped.iter().map(|&column| self.names[column].clone()));
        for coding in &mut self.codings {
            coding.columns.retain(|_, column| kept.binary_search(column).map(|new| *column = new).is_ok());
        }
        self.names = kept.iter().map(|&column| self.names[column].clone()).collect();
        self.scales = kept.iter().map(|&column| self.scales[column]).collect();
        self.fill(variables, events);
    }
}
