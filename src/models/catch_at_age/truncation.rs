//! The same model with less data: ending earlier, or without one series.

use super::axes::Fill;
use super::stock::FleetMix;
use super::stock::ProxyRecruits;
use super::stock::SteadyF;
use super::{Curve, Sample, Stock};
use std::ops::Range;

/// The part of a range before `end`.
fn clipped(range: &Range<usize>, end: usize) -> Range<usize> {
    range.start.min(end)..range.end.min(end)
}

fn earlier(range: &Range<usize>, by: usize) -> Range<usize> {
    range.start.saturating_sub(by)..range.end.saturating_sub(by)
}

/// Years that reach past the end move back with it.
fn move_within(years: &mut Range<usize>, end: usize, peeled: usize) {
    if years.end > end {
        *years = years.start.saturating_sub(peeled)..years.end.saturating_sub(peeled).max(1);
    }
}

impl Stock {
    /// The model as it would have been fitted with `terminal` as its last year.
    ///
    /// An observation stays only if every year that it stands for does. The recruitment deviations
    /// end as many years before the end as they did, and what is tied to their end moves with it.
    /// With `each_series`, every index and table at age loses as many of its own last years, whenever it ends.
    pub(crate) fn truncated(&self, terminal: i32, each_series: bool) -> Result<Stock, String> {
        let needed = self.benchmarks.current_years.max(self.initial.years.last().map_or(1, |year| year + 1));
        if terminal > self.years.last || terminal < self.years.at(needed - 1) {
            return Err(format!("a model of {} cannot end in {terminal}", self.years));
        }
        let mut stock = self.clone();
        stock.years.last = terminal;
        let (end, peeled) = (stock.years.len(), self.years.len() - stock.years.len());
        let of_indices = self.indices.iter().map(|index| &index.series).map(|own| {
            (&own.path, own.samples.iter().map(Sample::last_year).chain(own.blanks.clone()).max())
        });
        let lasts = Vec::from_iter(
            of_indices
                .chain(self.at_age.iter().map(|own| (&own.path, own.years.last().copied())))
                .filter(|_| each_series),
        );
        let own_end =
            |path: &str| Some((lasts.iter().find(|own| own.0 == path)?.1? + 1).saturating_sub(peeled));
        stock.keep_samples(|path, year| year < own_end(path).unwrap_or(end));
        stock.shorten_what_drifts(peeled);
        stock.closed_years.retain(|&year| year < end);
        if stock.closed_years.len() == end {
            return Err(format!("nothing was landed up to {terminal}"));
        }
        for fleet in &mut stock.fleets {
            fleet.fished.retain(|&year| year < end);
            fleet.f_deviations.into_iter().for_each(|id| stock.parameters.shorten(id, fleet.fished.len()));
            for fill in &mut fleet.f_fills {
                *fill = Fill { years: clipped(&fill.years, end), mean_of: clipped(&fill.mean_of, end) };
                if fill.mean_of.is_empty() && !fill.years.is_empty() {
                    return Err(format!(
                        "the F of fleet {} is filled from years after {terminal}",
                        fleet.name
                    ));
                }
            }
        }
        let of_steady = stock.fleets.iter_mut().filter_map(|fleet| {
            if let Some(SteadyF::MeanOf(years)) = &mut fleet.current.as_mut()?.steady_f {
                Some(years)
            } else {
                None
            }
        });
        let of_mix =
            if let Some(FleetMix::MeanOf(years)) = &mut stock.benchmarks.mix { Some(years) } else { None };
        of_steady.chain(of_mix).for_each(|years| move_within(years, end, peeled));
        if let ProxyRecruits::MeanOf(years) = &mut stock.benchmarks.proxy_recruits {
            *years = if years.start < end { clipped(years, end) } else { earlier(years, peeled) };
        }
        stock
            .move_recruitment_back(peeled)
            .ok_or(format!("ending in {terminal} leaves too few years of recruitment"))?;
        Ok(stock)
    }

    /// The paths of the data that a peel loses from its own years, since they are pooled with later ones:
    /// compositions that lose a row so, and indices that lose all of theirs.
    pub(crate) fn pools_lost_by(&self, terminal: i32) -> Vec<&str> {
        let end = self.years.position(terminal) + 1;
        let straddles = |samples: &[Sample]| {
            samples.iter().any(|sample| sample.first_year() < end && end <= sample.last_year())
        };
        let compositions =
            self.compositions.iter().map(|own| &own.data).filter(|data| straddles(&data.samples));
        let indices = self.series().filter(|series| {
            straddles(&series.samples) && series.samples.iter().all(|sample| sample.last_year() >= end)
        });
        indices.map(|series| &*series.path).chain(compositions.map(|data| &*data.path)).collect()
    }

    /// Yearly parameters end with the model. A mean over years that reached past its end moves back with it.
    fn shorten_what_drifts(&mut self, peeled: usize) {
        let end = self.years.len();
        let of_processes =
            self.processes.iter().flat_map(|own| own.series.iter().map(|series| (series.1, own.first_year)));
        for (id, first_year) in
            of_processes.chain(self.survival.iter().flat_map(|own| own.states.iter().map(|&id| (id, 1))))
        {
            self.parameters.shorten(id, end.saturating_sub(first_year));
        }
        let means = self
            .curves
            .iter_mut()
            .filter_map(|curve| if let Curve::MeanOfYears(_, years) = curve { Some(years) } else { None });
        means.chain([&mut self.biology_years]).for_each(|years| move_within(years, end, peeled));
    }

    fn move_recruitment_back(&mut self, peeled: usize) -> Option<()> {
        let mut first = 0;
        if let Some(deviations) = &mut self.recruitment.deviations {
            let old_end = deviations.years.end;
            first = deviations.years.start;
            // Late deviations are peeled first.
            let end = if deviations.late.is_some() {
                Some(old_end.min(self.years.len()))
            } else {
                old_end.checked_sub(peeled)
            };
            deviations.years.end = end.filter(|&end| end > first)?;
            deviations.shorten(&mut self.parameters, self.years.len());
            if let Some([_, full, fall @ ..]) =
                deviations.adjustment.as_mut().and_then(|own| own.ramp.as_mut())
            {
                *fall = fall.map(|year| (year - peeled as f64).max(*full));
            }
            for (years, _) in &mut deviations.penalties {
                let moved = if years.end == old_end {
                    earlier(years, peeled)
                } else {
                    clipped(years, deviations.years.end)
                };
                *years = moved.start.max(first)..moved.end;
            }
            deviations.penalties.retain(|(years, _)| !years.is_empty());
        }
        for (fill, _) in &mut self.recruitment.fills {
            let mean_of = earlier(&fill.mean_of, peeled);
            let start = if fill.mean_of.start >= first { mean_of.start.max(first) } else { mean_of.start };
            *fill = Fill {
                years: earlier(&fill.years, peeled),
                mean_of: Some(start..mean_of.end).filter(|years| !years.is_empty())?,
            };
        }
        Some(())
    }

    /// The model without the index series or composition at this path.
    pub(crate) fn without(&self, path: &str) -> Stock {
        let mut stock = self.clone();
        stock.keep_samples(|own, _| own != path);
        stock
    }

    /// Keeps the observations whose path and last year pass a test.
    fn keep_samples(&mut self, keep: impl Fn(&str, usize) -> bool) {
        for data in &mut self.at_age {
            let kept = data.years.iter().take_while(|&&year| keep(&data.path, year)).count();
            data.years.truncate(kept);
            data.log_observed.truncate(kept * data.ages.len());
            data.missing.into_iter().for_each(|id| self.parameters.shorten(id, data.missing_count()));
        }
        self.at_age.retain(|data| !data.years.is_empty());
        let catches = self.fleets.iter_mut().map(|fleet| &mut fleet.catch);
        for series in catches
            .chain(self.indices.iter_mut().map(|index| &mut index.series))
            .chain(self.others.iter_mut().map(|own| &mut own.series))
        {
            let path = series.path.clone();
            series.retain(|sample| keep(&path, sample.last_year()));
            series.blanks.retain(|&year| keep(&path, year));
        }
        self.others.retain(|own| !own.series.samples.is_empty());
        for index in &self.indices {
            if let Some((steps, _)) = index.catchability.random_walk {
                let years = || {
                    index.series.samples.iter().flat_map(|sample| [sample.first_year(), sample.last_year()])
                };
                self.parameters.shorten(steps, years().max().unwrap_or(0) - years().min().unwrap_or(0));
            }
        }
        for composition in &mut self.compositions {
            let path = composition.data.path.clone();
            composition.data.retain(|sample| keep(&path, sample.last_year()));
        }
        self.compositions.retain(|composition| !composition.data.samples.is_empty());
    }
}
