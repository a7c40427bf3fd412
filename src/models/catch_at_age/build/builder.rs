//! The state that building a stock passes around, and the checks on years and ages that all parts share.

use crate::engine::{Parameter, ParameterId, Parameters};
use crate::input::table::Table;
use crate::input::{At, Blocks, Document, Place, Problem, Problems, Stretch};
use crate::models::catch_at_age::curves::Growth;
use crate::models::catch_at_age::keys::deviations::DeviationsSpec;
use crate::models::catch_at_age::keys::stock::StockSpec;
use crate::models::catch_at_age::lengths::LengthStructure;
use crate::models::catch_at_age::priors::Prior;
use crate::models::catch_at_age::processes::Process;
use crate::models::catch_at_age::{Curve, CurveId, Span, ranges};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

pub(crate) struct Builder<'a> {
    pub spec: &'a StockSpec,
    pub problems: &'a mut Problems,
    pub document: &'a Document,
    pub years: Span,
    pub ages: Span,
    pub parameters: Parameters,
    pub curves: Vec<Curve>,
    /// For each curve, whether it varies with age.
    pub varies: Vec<bool>,
    /// For each curve, whether it can change by year.
    pub yearly: Vec<bool>,
    pub traits: Vec<Traits>,
    pub structure: Option<LengthStructure>,
    pub priors: Vec<(String, ParameterId, Prior)>,
    pub processes: Vec<Process>,
    /// The ranges that were noted along the way.
    pub ranges: Vec<(ranges::Range, Place)>,
    /// The curves that have been asked for by name.
    pub named: HashMap<String, Known>,
    pub growth: HashMap<String, Option<Growth>>,
    pub first_ageing_error: Option<Vec<Vec<f64>>>,
    /// The names being built, outermost first.
    pub pending: Vec<String>,
    /// How many curves are being built within each other.
    pub depth: usize,
    pub usage: Usage,
    /// Whether a fleet lists its landings in the last year, if only as 0.
    pub lists_last_year: bool,
    /// Whether to look for likely slips too. A trial's model does not.
    pub advise: bool,
}

/// What a curve goes by.
#[derive(Clone, Copy)]
pub(crate) struct Traits {
    pub by_age: bool,
    pub by_length: bool,
    pub by_sex: bool,
}

impl Traits {
    pub(super) fn is_mixed(self) -> bool {
        self.by_age && self.by_length
    }
}

/// Years or ages.
#[derive(Clone, Copy)]
pub(crate) struct Axis {
    pub span: Span,
    pub noun: &'static str,
}

impl Axis {
    /// The positions of a stretch, which must lie within the axis.
    pub(super) fn positions(
        self,
        stretch: Stretch,
        place: &Place,
        problems: &mut Problems,
    ) -> Option<Range<usize>> {
        let Axis { span, noun } = self;
        let part =
            Span { first: stretch.first.unwrap_or(span.first), last: stretch.last.unwrap_or(span.last) };
        if let Some(outside) = [part.first, part.last].into_iter().find(|&end| !span.contains(end)) {
            return problems.error(place, format!("the {noun} {outside} is outside the {noun}s {span}"));
        }
        problems.require(part.first <= part.last, place, format_args!("the range {part} runs backwards"))?;
        Some(span.positions(part))
    }

    pub(super) fn position(self, value: &At<i32>, problems: &mut Problems) -> Option<usize> {
        let stretch = Stretch { first: Some(value.value), last: Some(value.value) };
        self.positions(stretch, &value.place, problems).map(|range| range.start)
    }

    /// Each block's positions, in order. Blocks may not overlap.
    pub(super) fn blocks<'b, T>(
        self,
        blocks: &'b Blocks<T>,
        problems: &mut Problems,
    ) -> Option<Vec<(Range<usize>, &'b At<T>)>> {
        let placed: Vec<_> = blocks
            .0
            .iter()
            .map(|(stretch, value)| Some((self.positions(*stretch, &value.place, problems)?, value)))
            .collect();
        let mut placed: Vec<_> = placed.into_iter().collect::<Option<_>>()?;
        placed.sort_by_key(|(range, _)| range.start);
        for pair in placed.windows(2) {
            let [(before, _), (after, value)] = pair else { continue };
            let cause =
                format_args!("the block {} overlaps the block {}", self.part(after), self.part(before));
            problems.require(after.start >= before.end, &value.place, cause)?;
        }
        Some(placed)
    }

    /// [`Axis::blocks`], which may not leave a gap between them either.
    pub(super) fn unbroken_blocks<'b, T>(
        self,
        blocks: &'b Blocks<T>,
        problems: &mut Problems,
    ) -> Option<Vec<(Range<usize>, &'b At<T>)>> {
        let placed = self.blocks(blocks, problems)?;
        for pair in placed.windows(2) {
            let [(before, _), (after, value)] = pair else { continue };
            let cause =
                format_args!("the blocks leave a gap: none covers {}", self.part(&(before.end..after.start)));
            problems.require(after.start == before.end, &value.place, cause)?;
        }
        Some(placed)
    }

    pub(super) fn part(self, range: &Range<usize>) -> Span {
        Span { first: self.span.at(range.start), last: self.span.at(range.end) - 1 }
    }
}

impl Builder<'_> {
    pub(super) fn year_axis(&self) -> Axis {
        Axis { span: self.years, noun: "year" }
    }

    pub(super) fn age_axis(&self) -> Axis {
        Axis { span: self.ages, noun: "age" }
    }

    pub(super) fn year_range(&mut self, stretch: &At<Stretch>) -> Option<Range<usize>> {
        self.year_axis().positions(stretch.value, &stretch.place, self.problems)
    }

    pub(super) fn push(&mut self, curve: Curve, varies: bool) -> CurveId {
        self.yearly.push(curve.is_yearly(|part| self.yearly[part.0]));
        let any = |test: fn(Traits) -> bool| curve.any_source(|part| test(self.traits[part.0]));
        let by_length = match &curve {
            Curve::AtLength(_) => true,
            Curve::DoubleNormal(own) => own.is_at_length,
            Curve::OverLengths { .. } => false,
            _ => any(|own| own.by_length),
        };
        let by_age =
            if by_length { matches!(curve, Curve::Patched { .. }) || any(|own| own.by_age) } else { varies };
        self.traits.push(Traits {
            by_age,
            by_length,
            by_sex: matches!(curve, Curve::BySex(_)) || any(|own| own.by_sex),
        });
        self.curves.push(curve);
        self.varies.push(varies);
        CurveId(self.curves.len() - 1)
    }

    pub(super) fn note_range(
        &mut self,
        curve: CurveId,
        place: &Place,
        what: &'static str,
        allowed: ranges::Allowed,
    ) {
        self.ranges.push((ranges::Range { curve, what, allowed }, place.clone()));
    }

    pub(super) fn constant(&mut self, value: f64) -> CurveId {
        self.push(Curve::Fixed(vec![value]), false)
    }

    /// Adds a vector of deviations. `template` has its name, labels, spread, default phase and
    /// whether it sums to zero.
    pub(super) fn deviations(
        &mut self,
        spec: &DeviationsSpec,
        place: &Place,
        template: Parameter,
    ) -> Option<ParameterId> {
        let mut parameter = template;
        [parameter.lower, parameter.upper] = spec.bounds.0;
        if let Some(phase) = spec.phase {
            parameter.phase = phase_of(phase, place, self.problems)?;
        }
        let range = parameter.lower..=parameter.upper;
        self.problems.require(
            range.contains(&0.0),
            place,
            "the bounds of deviations must have 0 between them",
        )?;
        if let Some(start) = &spec.start {
            let (count, total) = (parameter.labels.len(), start.iter().sum::<f64>());
            self.problems.require(
                start.len() == count,
                &start.place,
                format_args!("there are {} starts for {count} deviations", start.len()),
            )?;
            self.problems.require(
                start.iter().all(|x| range.contains(x)),
                &start.place,
                "a start is outside its bounds",
            )?;
            let balanced = !parameter.sums_to_zero || total.abs() < 1e-3 * count as f64;
            self.problems.require(
                balanced,
                &start.place,
                format_args!("these deviations sum to zero, but their starts sum to {total}"),
            )?;
            parameter.start = start.value.clone();
        }
        Some(self.parameters.add(parameter))
    }
}

/// The phase of a parameter. As in ADMB, a negative one fixes it.
pub(super) fn phase_of(phase: i32, place: &Place, problems: &mut Problems) -> Option<Option<u32>> {
    problems.require(
        phase != 0 && phase <= 100,
        place,
        "a phase is from 1 to 100, or negative for a fixed value",
    )?;
    Some(u32::try_from(phase).ok())
}

/// What became of a name; none if its curve has an error that is already noted.
pub(crate) type Known = Option<CurveId>;

#[derive(Default)]
pub(crate) struct Usage {
    /// The tables read so far, with the fleets whose rows were taken from each.
    pub tables: Vec<(Arc<Table>, Vec<String>)>,
    /// Who has read each table without a fleet column.
    pub claims: Vec<Claim>,
}

pub(crate) struct Claim {
    /// What kind of data was read, such as landings.
    pub kind: &'static str,
    pub table: Place,
    pub path: String,
    /// If nothing names its cells as its own: why that will not do beside another of its kind.
    pub doubt: Option<Problem>,
}
