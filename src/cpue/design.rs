//! From variables and terms to a sparse design matrix, coded as R codes it.

use crate::ad::kernels;
use std::collections::{BTreeMap, BTreeSet};

pub(crate) struct Variable {
    pub name: String,
    /// Empty for a covariate. The first is the reference level.
    pub levels: Vec<String>,
    /// Each event's value, or the number of its level.
    pub values: Vec<f64>,
}

/// A variable or an interaction of several, or a random intercept for each of their combinations.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Term {
    pub variables: Vec<usize>,
    pub is_random: bool,
}

impl Term {
    pub(crate) fn name(&self, variables: &[Variable]) -> String {
        let joined = self.variables.iter().map(|&v| variables[v].name.as_str()).collect::<Vec<_>>().join(":");
        if self.is_random { format!("(1 | {joined})") } else { joined }
    }

    /// The fixed terms that are left when one variable is taken out.
    pub(super) fn margins(&self) -> impl Iterator<Item = Term> {
        let without = |out: &usize| Term {
            variables: self.variables.iter().copied().filter(|v| v != out).collect(),
            is_random: false,
        };
        self.variables.iter().map(without)
    }
}

/// A term, with the column of each combination of levels that has one.
struct Coding {
    term: Term,
    /// By the levels of the term's factors, last factor first.
    columns: BTreeMap<Vec<u32>, usize>,
}

/// Rows of (column, value).
#[derive(Default)]
pub(super) struct Rows {
    ends: Vec<usize>,
    entries: Vec<(usize, f64)>,
}

impl Rows {
    pub(super) fn push(&mut self, row: &[(usize, f64)]) {
        self.entries.extend(row);
        self.ends.push(self.entries.len());
    }

    pub(super) fn get(&self, i: usize) -> &[(usize, f64)] {
        &self.entries[i.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[i]]
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &[(usize, f64)]> {
        (0..self.ends.len()).map(|i| self.get(i))
    }
}

pub(super) fn product(row: &[(usize, f64)], coefficients: &[f64]) -> f64 {
    row.iter().map(|&(column, value)| value * coefficients[column]).sum()
}

/// The columns are the random terms', the largest term first, and then the fixed ones.
pub(crate) struct Design {
    codings: Vec<Coding>,
    pub names: Vec<String>,
    /// Each column is divided by this, to bring it near 1.
    pub scales: Vec<f64>,
    /// Each random term, with its columns.
    pub random: Vec<(Term, std::ops::Range<usize>)>,
    /// The fixed columns that the earlier ones already span, or that are empty.
    pub aliased: Vec<String>,
    pub(super) rows: Rows,
}

/// The columns of a dense matrix, which has the fixed effects and all random terms but the largest.
pub(crate) const MOST_COLUMNS: usize = 6000;

/// A term's levels and the product of its covariates, at these values of the variables.
fn cell(term: &Term, variables: &[Variable], value: impl Fn(usize) -> f64, levels: &mut Vec<u32>) -> f64 {
    levels.clear();
    levels.extend(
        term.variables.iter().rev().filter(|&&v| !variables[v].levels.is_empty()).map(|&v| value(v) as u32),
    );
    term.variables.iter().filter(|&&v| variables[v].levels.is_empty()).map(|&v| value(v)).product()
}

fn column_name(term: &Term, variables: &[Variable], levels: &[u32]) -> String {
    let mut levels = levels.iter().rev();
    let part = |&v: &usize| {
        let Variable { name, levels: own, .. } = &variables[v];
        format!(
            "{name}{}",
            (!own.is_empty()).then(|| levels.next()).flatten().map_or("", |&level| &own[level as usize])
        )
    };
    if term.variables.is_empty() {
        "(Intercept)".into()
    } else {
        term.variables.iter().map(part).collect::<Vec<_>>().join(":")
    }
}

impl Design {
    /// A term without variables is the intercept. Only the levels of these events count.
    pub(crate) fn new(variables: &[Variable], terms: &[Term], events: &[usize]) -> Result<Design, String> {
        let present = |term: &Term| {
            let (mut found, mut levels) = (BTreeMap::<Vec<u32>, f64>::new(), Vec::new());
            for &event in events {
                let size = cell(term, variables, |v| variables[v].values[event], &mut levels).abs();
                match found.get_mut(&levels) {
                    Some(largest) => *largest = largest.max(size),
                    None => drop(found.insert(levels.clone(), size)),
                }
            }
            found
        };
        let mut cells: Vec<_> = terms.iter().map(|term| (term, present(term))).collect();
        cells.sort_by_key(
            |(term, cells)| if term.is_random { -(cells.len() as i64) } else { term.variables.len() as i64 },
        );
        let mut design = Design {
            codings: Vec::new(),
            names: Vec::new(),
            scales: Vec::new(),
            random: Vec::new(),
            aliased: Vec::new(),
            rows: Rows::default(),
        };
        // A factor drops its first level where the term without it is in the model. With no
        // intercept, the first factor stands in for one.
        let mut has_intercept = terms.iter().any(|term| term.variables.is_empty());
        for (term, cells) in cells {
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
            let factors = term.variables.iter().rev().filter(|&&v| !variables[v].levels.is_empty());
            if let Some((&v, only)) = factors.zip(&seen).find(|(_, seen)| seen.len() == 1) {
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
            let (first, mut columns) = (design.names.len(), BTreeMap::new());
            for levels in wanted {
                let name = column_name(term, variables, &levels);
                match cells.get(&levels).filter(|&&size| size > 0.0) {
                    None => design.aliased.push(name),
                    Some(&size) => {
                        columns.insert(levels, design.names.len());
                        design.names.push(name);
                        design.scales.push(size);
                    }
                }
            }
            design.random.extend(term.is_random.then(|| (term.clone(), first..design.names.len())));
            design.codings.push(Coding { term: term.clone(), columns });
        }
        if design.names.len() - design.diagonal() > MOST_COLUMNS {
            return Err(format!(
                "the model has more coefficients than the limit of {MOST_COLUMNS}, besides its largest random term"
            ));
        }
        design.fill(variables, events);
        design.drop_aliased();
        design.fill(variables, events);
        Ok(design)
    }

    /// The count of the first random term's columns, of which each row has one.
    pub(super) fn diagonal(&self) -> usize {
        self.random.first().map_or(0, |(_, columns)| columns.end)
    }

    pub(crate) fn fixed(&self) -> std::ops::Range<usize> {
        self.random.last().map_or(0, |(_, columns)| columns.end)..self.names.len()
    }

    /// Appends the entries, at these values of the variables, of the terms that pass a test.
    pub(super) fn row(
        &self,
        variables: &[Variable],
        value: impl Fn(usize) -> f64,
        wanted: impl Fn(&Term) -> bool,
        row: &mut Vec<(usize, f64)>,
    ) {
        let mut levels = Vec::new();
        for Coding { term, columns } in self.codings.iter().filter(|coding| wanted(&coding.term)) {
            let size = cell(term, variables, &value, &mut levels);
            row.extend(columns.get(&levels).map(|&column| (column, size / self.scales[column])));
        }
    }

    fn fill(&mut self, variables: &[Variable], events: &[usize]) {
        let (mut rows, mut row) = (Rows::default(), Vec::new());
        for &event in events {
            row.clear();
            self.row(variables, |v| variables[v].values[event], |_| true, &mut row);
            rows.push(&row);
        }
        self.rows = rows;
    }

    /// By Cholesky's factor of X'X, in the order of the columns: one whose pivot vanishes is
    /// spanned by those before it.
    fn drop_aliased(&mut self) {
        let (first, n) = (self.fixed().start, self.fixed().len());
        let mut cross = vec![0.0; n * n];
        for row in self.rows.iter().map(|row| &row[self.random.len()..]) {
            for (k, &(i, a)) in row.iter().enumerate() {
                row[..=k].iter().for_each(|&(j, b)| cross[(i - first) * n + j - first] += a * b);
            }
        }
        let mut kept: Vec<usize> = (0..first).collect();
        for i in 0..n {
            let (above, row) = cross.split_at_mut(i * n);
            for j in 0..i {
                row[j] = (row[j] - kernels::dot([&row[..j], &above[j * n..]])) / above[j * n + j];
            }
            let pivot = row[i] - kernels::dot([&row[..i], &row[..i]]);
            let is_new = pivot > 1e-11 * row[i];
            row[i] = if is_new { pivot.sqrt() } else { f64::INFINITY };
            if is_new { kept.push(first + i) } else { self.aliased.push(self.names[first + i].clone()) }
        }
        for coding in &mut self.codings {
            coding.columns.retain(|_, column| kept.binary_search(column).map(|new| *column = new).is_ok());
        }
        self.names = kept.iter().map(|&column| self.names[column].clone()).collect();
        self.scales = kept.iter().map(|&column| self.scales[column]).collect();
    }
}
