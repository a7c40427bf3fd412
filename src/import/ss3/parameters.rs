//! The control file's lines, as numbers or as named values with their priors and blocks.

use super::control::Line;
use super::model::Writer;
use super::words::refuse;
use crate::ad::Real;
use crate::engine::Distribution;
use crate::import::draft::{Yaml, blocks, list, map, runs};

/// What Stock Synthesis widens a beta's bounds by.
const MARGIN: f64 = 1e-4;

/// A prior as the model file states it.
pub(super) struct Prior {
    keys: Yaml,
    distribution: Distribution,
    range: Option<[f64; 2]>,
    /// What Stock Synthesis adds to our term.
    offset: f64,
}

impl Prior {
    /// Its term is `term` at `x`.
    fn new(keys: Yaml, distribution: Distribution, range: Option<[f64; 2]>, [x, term]: [f64; 2]) -> Prior {
        let own = Prior { keys, distribution, range, offset: 0.0 };
        Prior { offset: term - own.term(x), ..own }
    }

    fn beta([alpha, beta]: [f64; 2], [lower, upper]: [f64; 2], known: [f64; 2]) -> Prior {
        Prior::new(
            map!["beta" => map!["alpha" => alpha, "beta" => beta]],
            Distribution::Beta { alpha, beta },
            Some([lower - MARGIN, upper + MARGIN]),
            known,
        )
    }

    fn symmetric(strength: f64, [lower, upper]: [f64; 2]) -> Prior {
        let half = 0.5 * (upper - lower);
        Prior::beta(
            [1.0 + strength; 2],
            [lower, upper],
            [lower + half, -2.0 * strength * Real::ln_1p(MARGIN / half)],
        )
    }

    fn of(line: &Line) -> Option<Prior> {
        let ([mean, sd, kind], [lower, upper]) = (line.prior, line.bounds);
        Some(match kind as i32 {
            1 => Prior::symmetric(sd, line.bounds),
            2 => {
                let (share, size) =
                    ((mean - lower) / (upper - lower), (mean - lower) * (upper - mean) / (sd * sd) - 1.0);
                Prior::beta([size * share, size * (1.0 - share)], line.bounds, [mean, 0.0])
            }
            3 | 4 if lower > 0.0 => {
                let median = Real::exp(if kind == 4.0 { mean - 0.5 * sd * sd } else { mean });
                Prior::new(
                    map!["lognormal" => map!["median" => median, "log_sd" => sd]],
                    Distribution::Lognormal { median, log_sd: sd },
                    None,
                    [median, 0.0],
                )
            }
            5 => Prior {
                keys: map!["gamma" => map!["mean" => mean, "sd" => sd]],
                distribution: Distribution::Gamma { shape: (mean / sd).powi(2), rate: mean / (sd * sd) },
                range: None,
                offset: 0.0,
            },
            6 => Prior::new(
                map!["normal" => map!["mean" => mean, "sd" => sd]],
                Distribution::Normal { mean, sd },
                None,
                [mean, 0.0],
            ),
            _ => return None,
        })
    }

    fn term(&self, x: f64) -> f64 {
        self.distribution.penalty(self.range.map_or(x, |[lower, upper]| (x - lower) / (upper - lower)))
            + self.offset
    }
}

impl Writer<'_> {
    fn soft_bounds(&self, line: usize) -> Option<Prior> {
        let (control, own) = (&self.files.control, &self.files.control.lines[line]);
        (self.files.starter.has_soft_bounds && line >= control.selectivity && own.phase > 0)
            .then(|| Prior::symmetric(0.001, own.bounds))
    }

    /// Adds a line's prior to the keys of what it is on.
    pub(super) fn add_prior(&mut self, line: usize, keys: &mut Yaml) {
        let (own, weight) = (&self.files.control.lines[line], self.files.control.weight(11, None));
        let Some(prior) = Prior::of(own).filter(|_| weight != 0.0) else { return };
        let is_proper = !matches!(prior.distribution, Distribution::Beta { alpha, beta } if alpha <= 0.0 || beta <= 0.0)
            && (own.prior[1] > 0.0 || own.prior[2] == 1.0);
        if !is_proper || !prior.offset.is_finite() {
            return refuse(
                self.problems,
                &own.place,
                "a prior whose mean and standard deviation make no distribution",
            );
        }
        self.constant += weight * prior.offset;
        keys.add("prior", prior.keys);
        prior.range.inspect(|range| keys.add("prior_range", list(range)));
        (weight != 1.0).then(|| keys.add("prior_weight", weight));
    }

    /// The name of a curve, which is added to the model file.
    pub(super) fn named(&mut self, name: &str, curve: Yaml) -> String {
        let name = self.draft.unique(name.into());
        self.curves.add(&name, curve);
        name
    }

    /// A line without its blocks: its number if it is fixed, and else its name.
    fn own_value(&mut self, line: usize, name: &str) -> String {
        let own = &self.files.control.lines[line];
        let Some(phase) = self.files.control.phase(line) else { return own.start.to_string() };
        if let Some(known) = &self.names[line] {
            return known.clone();
        }
        let start = own.start.clamp(own.bounds[0], own.bounds[1]);
        if start != own.start {
            self.problems.warn(
                &own.place,
                format!("the start {} is outside its bounds, and is moved to {start}", own.start),
            );
        }
        let mut keys = map!["start" => start, "bounds" => list(own.bounds), "phase" => phase];
        self.add_prior(line, &mut keys);
        if let Some(soft) = self.soft_bounds(line) {
            keys.add("soft_bounds", 0.001);
            self.constant += soft.offset;
        }
        let name = self.named(name, keys);
        self.starts.extend(self.estimates.map(|own| (format!("curves.{name}"), own.lines[line])));
        self.names[line].insert(name).clone()
    }

    /// What stands for a line in a formula. Call it once for each line.
    pub(super) fn value(&mut self, line: usize, name: &str) -> String {
        let (own, [first, last]) = (&self.files.control.lines[line], self.files.data.years);
        let of_years = Vec::from_iter(
            (first..=last)
                .map(|year| own.blocks.iter().rposition(|(_, [from, to])| (*from..=*to).contains(&year))),
        );
        if of_years.iter().all(Option::is_none) {
            return self.own_value(line, name);
        }
        let mut values = Vec::new();
        for (years, &block) in runs(first, &of_years) {
            let base = if block.is_none() || own.block_method() != 2 {
                self.own_value(line, &format!("{name}_base"))
            } else {
                String::new()
            };
            let mut of_block = |k: usize| {
                self.own_value(own.blocks[k].0, &format!("{name}_{}", own.blocks[k].1[0].unsigned_abs()))
            };
            values.push((
                years,
                Yaml::from(match (block, own.block_method()) {
                    (None, _) => base,
                    (Some(k), 0) => format!("{base} * exp({})", of_block(k)),
                    (Some(k), 1) => format!("{base} + {}", of_block(k)),
                    (Some(k), 2) => of_block(k),
                    (Some(k), _) => (0..=k).fold(base, |sum, k| format!("{sum} + {}", of_block(k))),
                }),
            ));
        }
        self.named(name, blocks(values))
    }

    /// Lines from the first on, each named by the word and its own role.
    pub(super) fn values<const K: usize>(
        &mut self,
        first: usize,
        word: &str,
        roles: [&str; K],
    ) -> [String; K] {
        std::array::from_fn(|k| self.value(first + k, &format!("{word}_{}", roles[k])))
    }

    /// The priors and soft bounds of the lines that are not estimated here. One that Stock Synthesis estimates, though
    /// nothing uses it, counts at its estimate or else at its best.
    pub(super) fn add_idle_terms(&mut self) {
        let control = &self.files.control;
        for (line, own) in control.lines.iter().enumerate().filter(|own| self.names[own.0].is_none()) {
            let is_estimated = control.phase(line).is_some();
            let (prior, soft) = (
                Prior::of(own).filter(|_| is_estimated || self.files.starter.has_fixed_priors),
                self.soft_bounds(line),
            );
            let term = |x: f64| {
                prior.as_ref().map_or(0.0, |own| control.weight(11, None) * own.term(x))
                    + soft.as_ref().map_or(0.0, |own| own.term(x))
            };
            let best = || {
                (0..=2000)
                    .map(|k| term(own.bounds[0] + (own.bounds[1] - own.bounds[0]) * f64::from(k) / 2000.0))
                    .fold(f64::INFINITY, f64::min)
            };
            match if is_estimated { self.estimates.map_or_else(best, |own| term(own.lines[line])) } else { term(own.start) } {
                term if term.is_finite() => self.constant += term,
                _ => self.problems.warn(&own.place, "this line's prior has no value at its start, and is left out of the objective's constant"),
            }
        }
    }
}
