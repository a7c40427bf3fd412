//! The `mcb` section: what each trial draws, and which trials are dropped.

use super::Vocabulary;
use crate::engine::{Distribution, Purpose, random};
use crate::input::distribution::DistributionSpec;
use crate::input::{Change, Count, Named, Place, Problems, choice, limits, or_defaults, quoted, section};
use crate::words::suggestion;

section! {
    /// The Monte Carlo/bootstrap.
    struct McbSpec {
        /// How many trials; 1000 by default. `--trials` overrides it.
        trials: Count<{ limits::TRIALS }> = Count(1000),
        /// How many starts each trial tries, keeping the best; 1 by default.
        starts: Count<{ limits::RUNS }> = Count(1),
        /// Which data are resampled, of `catches`, `indices` and `compositions`; all by default.
        resample: Vec<Data> = vec![Data::Catches, Data::Indices, Data::Compositions],
        /// A distribution for each path whose value is drawn anew in each trial.
        draw: Named<DistributionSpec>,
        /// Drops a trial if a quantity or parameter, by name, leaves a range in any year.
        drop: Named<TrimSpec>,
        /// Drops a trial that ends with a parameter on a bound; false by default.
        drop_on_bound: bool = false,
    }
}

choice! {
    enum Data {
        Catches = "catches",
        Indices = "indices",
        Compositions = "compositions",
    }
}

section! {
    /// The range that kept trials lie in.
    struct TrimSpec {
        /// Drops a trial with a higher value.
        above: Option<f64>,
        /// Drops a trial with a lower value.
        below: Option<f64>,
    }
}

pub(crate) struct McbSettings {
    pub spec: McbSpec,
    pub trims: Vec<Trim>,
    /// A hash of the section without its count of trials.
    pub fingerprint: String,
    draws: Vec<Draw>,
}

struct Draw {
    path: String,
    place: Place,
    distribution: Distribution,
    bounds: [f64; 2],
}

impl McbSettings {
    pub(crate) fn drawn_paths(&self) -> Vec<String> {
        self.draws.iter().map(|draw| draw.path.clone()).collect()
    }

    /// A trial's values, and the changes that put them in the model.
    pub(crate) fn draw(&self, seed: u64, trial: u64) -> (Vec<f64>, Vec<Change>) {
        let stream = &mut random::stream(seed, Purpose::TrialValues, trial);
        let draw = |draw: &Draw| {
            let value = draw.distribution.draw(draw.bounds, stream);
            (value, Change::number(&draw.path, value, &draw.place))
        };
        self.draws.iter().map(draw).unzip()
    }
}

pub(crate) fn settings(spec: Option<&McbSpec>, model: &Vocabulary, problems: &mut Problems) -> McbSettings {
    let (spec, fingerprint) = (or_defaults(spec), model.document.hash_without("mcb", "trials"));
    let mut settings = McbSettings { spec: spec.clone(), trims: Vec::new(), fingerprint, draws: Vec::new() };
    for (path, distribution) in &spec.draw.0 {
        let place = distribution.place.clone();
        let Some((distribution, bounds)) = distribution.build(&place, problems) else { continue };
        settings.draws.push(Draw { path: path.clone(), place, distribution, bounds });
    }
    let typical = settings
        .draws
        .iter()
        .map(|draw| Change::number(&draw.path, draw.distribution.median(draw.bounds), &draw.place));
    let typical: Vec<_> = typical.collect();
    if !typical.is_empty() {
        (model.check)(&typical, problems);
    }
    let known = if spec.drop.0.is_empty() { Vec::new() } else { (model.quantities)(true) };
    for (name, trim) in &spec.drop.0 {
        let name = model.document.within_section(name).to_string();
        if !known.contains(&name) {
            problems.error::<()>(
                &trim.place,
                format!("there is no quantity or parameter {}{}", quoted(&name), suggestion(&name, &known)),
            );
        }
        problems.require(trim.above.or(trim.below).is_some(), &trim.place, "give `above`, `below` or both");
        settings.trims.push(Trim { name, below: trim.below, above: trim.above });
    }
    settings
}

/// Drops a trial if a quantity or parameter, in any year, is outside a range.
#[derive(Clone)]
pub(crate) struct Trim {
    pub name: String,
    pub below: Option<f64>,
    pub above: Option<f64>,
}
