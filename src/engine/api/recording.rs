//! A model as a value.

use super::adapter::replace_data;
use super::{Adapter, Model, Parameter, Report, Values, statement};
use crate::ad::{Real, Script, Var};
use crate::engine::Estimable;
use crate::engine::model::{Entry, Wanted};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// A model whose code has run once, on this thread, and never runs again. It is a [`Model`] itself. Threads can
/// share it, copies are cheap, and each copy can be given [data](Parameter::data) of its own.
///
/// It holds the branches that the model took at its starting values. Where a comparison would come out otherwise,
/// its objective is NaN and a fit says why. `max`, `min` and `step` are no branches.
///
/// ```
/// use otolith::{Model, Parameter, Real, Recording, Values, density};
///
/// struct Mean;
///
/// impl Model for Mean {
///     fn parameters(&self) -> Vec<Parameter> {
///         vec![Parameter::scalar("mean", 0.0), Parameter::observations("y", &[1.0, 2.0])]
///     }
///
///     fn objective<N: Real>(&self, p: &Values<N>) -> N {
///         p.vector("y").iter().fold(N::from(0.0), |nll, &y| nll - density::normal(y, p["mean"], N::from(1.0)))
///     }
/// }
///
/// let mut recording = Recording::new(&Mean)?;
/// recording.set_data("y", &[4.0, 6.0])?;
/// assert!((otolith::fit(&recording)?.parameters[0].value - 5.0).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Recording {
    declared: Vec<Parameter>,
    recorded: Arc<Recorded>,
}

struct Recorded {
    objective: Script,
    report: (Script, Vec<(String, Option<i32>)>),
    has_strayed: AtomicBool,
}

impl Recording {
    /// Runs a model's objective and its report, once each, in the last phase.
    pub fn new(model: &impl Model) -> Result<Recording, String> {
        Recording::of(Adapter::new(model)?)
    }

    fn of(adapter: Adapter) -> Result<Recording, String> {
        let (declared, last) = (&adapter.declared, adapter.unknowns().last_phase());
        let starts = Vec::from_iter(declared.iter().flat_map(|own| own.own.start.iter().copied()));
        let values = |mut inputs: &[Var]| {
            let elements = declared
                .iter()
                .map(|own| inputs.split_off(..own.own.start.len()).unwrap_or_default().to_vec());
            Values { declared, elements: elements.collect(), phases: [last; 2] }
        };
        let (objective, report) = (
            adapter.record(Wanted::Terms, &starts, values)?.0,
            adapter.record(Wanted::Quantities, &starts, values)?,
        );
        Ok(Recording {
            declared: declared.clone(),
            recorded: Arc::new(Recorded { objective, report, has_strayed: false.into() }),
        })
    }

    /// Replaces some data by as many other numbers.
    pub fn set_data(&mut self, name: &str, values: &[f64]) -> Result<(), String> {
        replace_data(&mut self.declared, name, values)
    }

    fn run<N: Real>(&self, script: &Script, p: &Values<N>) -> Vec<N> {
        let results =
            script.run(&p.elements.concat(), &mut |line, inputs| statement::of(line).ln_density(inputs));
        self.recorded.has_strayed.fetch_or(results.is_none(), Relaxed);
        results.unwrap_or_default()
    }
}

impl Model for Recording {
    fn parameters(&self) -> Vec<Parameter> {
        self.declared.clone()
    }

    fn objective<N: Real>(&self, p: &Values<N>) -> N {
        self.run(&self.recorded.objective, p).first().copied().unwrap_or(N::from(f64::NAN))
    }

    fn report<N: Real>(&self, p: &Values<N>, report: &mut Report<N>) {
        let (script, names) = &self.recorded.report;
        let values = self.run(script, p).into_iter().chain(std::iter::repeat(N::from(f64::NAN)));
        report.0.entries.extend(names.iter().cloned().zip(values).map(|((name, label), value)| Entry {
            name,
            label,
            value,
        }));
    }

    fn cause_of_nan(&self) -> Option<String> {
        let cause = "the model would take a branch that its recording does not hold. Write that with `max`, `min` or `step`";
        self.recorded.has_strayed.load(Relaxed).then(|| cause.into())
    }
}
