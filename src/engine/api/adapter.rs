//! A user's model, as the engine sees it.

use super::parameter::Role;
use super::{Model, Parameter, Report, Values};
use crate::ad::{Real, Script, Var};
use crate::engine::model::Wanted;
use crate::engine::{self, Estimable, Parameters, Tally};
use crate::words::suggestion;

/// The name and the year of an output.
type Label = (String, Option<i32>);

/// A model without its type, so that all that uses it is compiled once.
trait Erased: Sync {
    fn plain(&self, wanted: Wanted, p: &Values<f64>, tally: &mut Tally<f64>);
    fn taped(&self, wanted: Wanted, p: &Values<Var>, tally: &mut Tally<Var>);
    fn remark(&self) -> Option<String>;
}

fn evaluate<N: Real>(model: &impl Model, wanted: Wanted, p: &Values<N>, tally: &mut Tally<N>) {
    match wanted {
        Wanted::Terms => tally.add("model", model.objective(p)),
        Wanted::Quantities => model.report(p, &mut Report(tally)),
    }
}

impl<M: Model> Erased for M {
    fn plain(&self, wanted: Wanted, p: &Values<f64>, tally: &mut Tally<f64>) {
        evaluate(self, wanted, p, tally);
    }

    fn taped(&self, wanted: Wanted, p: &Values<Var>, tally: &mut Tally<Var>) {
        evaluate(self, wanted, p, tally);
    }

    fn remark(&self) -> Option<String> {
        self.cause_of_nan()
    }
}

/// Where an element's value is found.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Cell(usize),
    /// Among all the data, one vector after another.
    Data(usize),
    Fixed(f64),
}

#[derive(Clone)]
pub(crate) struct Adapter<'a> {
    model: &'a dyn Erased,
    pub(super) declared: Vec<Parameter>,
    pub(super) sources: Vec<Vec<Source>>,
    parameters: Parameters,
}

impl<'a> Adapter<'a> {
    pub(crate) fn new(model: &'a impl Model) -> Result<Self, String> {
        Adapter::of(model, model.parameters())
    }

    fn of(model: &'a dyn Erased, declared: Vec<Parameter>) -> Result<Self, String> {
        let (mut parameters, mut sources, mut data) = (Parameters::default(), Vec::new(), 0..);
        for (k, parameter) in declared.iter().enumerate() {
            let engine::Parameter { name, start, .. } = &parameter.own;
            if let Some(fault) = parameter.fault().or(declared[..k]
                .iter()
                .any(|earlier| earlier.own.name == *name)
                .then_some("it is declared twice"))
            {
                return Err(format!("the parameter `{name}` cannot be used: {fault}"));
            }
            if parameter.role != Role::Unknown {
                sources.push(data.by_ref().take(start.len()).map(Source::Data).collect());
                continue;
            }
            let (own, places) = parameter.estimated();
            let first = parameters.iter().last().map_or(0, |(_, cells)| cells.end);
            if !own.start.is_empty() {
                parameters.add(own);
            }
            sources.push(
                places
                    .iter()
                    .zip(start)
                    .map(|(place, &start)| {
                        place.map_or(Source::Fixed(start), |place| Source::Cell(first + place))
                    })
                    .collect(),
            );
        }
        Ok(Adapter { model, declared, sources, parameters })
    }

    pub(crate) fn set_data(&mut self, name: &str, values: &[f64]) -> Result<(), String> {
        replace_data(&mut self.declared, name, values)
    }

    fn data<N: Real>(&self) -> Vec<N> {
        self.declared
            .iter()
            .filter(|own| own.role != Role::Unknown)
            .flat_map(|own| &own.own.start)
            .map(|&value| N::from(value))
            .collect()
    }

    pub(super) fn values<N: Real>(&self, cells: &[N], data: &[N], phase: u32) -> Values<'_, N> {
        let element = |source: &Source| match *source {
            Source::Cell(cell) => cells[cell],
            Source::Data(k) => data[k],
            Source::Fixed(value) => N::from(value),
        };
        let elements = self.sources.iter().map(|sources| sources.iter().map(element).collect()).collect();
        Values { declared: &self.declared, elements, phases: [phase, self.parameters.last_phase()] }
    }

    /// Records a function of the model, and gives beside it the names of its results.
    pub(super) fn record<'s>(
        &'s self,
        wanted: Wanted,
        point: &[f64],
        values: impl FnOnce(&[Var]) -> Values<'s, Var>,
    ) -> Result<(Script, Vec<Label>), String> {
        let mut tally = Tally::new();
        let script = Script::record(point, |inputs| {
            self.model.taped(wanted, &values(inputs), &mut tally);
            tally.entries.iter().map(|entry| entry.value).collect()
        });
        let script = script
            .ok_or("the model asks for a plain `value` of a number that varies, and so cannot be recorded")?;
        Ok((script, tally.entries.into_iter().map(|entry| (entry.name, entry.label)).collect()))
    }

    /// The objective as a function of the cells and then the data, and its inputs at these cells.
    pub(super) fn script(&self, cells: &[f64]) -> Result<(Script, Vec<f64>), String> {
        let (point, phase) = ([cells, &self.data()].concat(), self.parameters.last_phase());
        Ok((
            self.record(Wanted::Terms, &point, |inputs| self.values(inputs, &inputs[cells.len()..], phase))?
                .0,
            point,
        ))
    }

    /// Each marked observation: its input to the script, its name, and its position from 1.
    pub(super) fn observations(&self) -> Vec<(usize, &str, i32)> {
        let (cells, marked) = (
            self.parameters.starts().len(),
            self.declared.iter().zip(&self.sources).filter(|(own, _)| own.role == Role::Observations),
        );
        let each = marked.flat_map(|(own, sources)| {
            sources.iter().zip(1..).map(move |(source, label)| (source, &*own.own.name, label))
        });
        each.filter_map(
            |(source, name, label)| {
                if let Source::Data(k) = source { Some((cells + k, name, label)) } else { None }
            },
        )
        .collect()
    }

    /// The cells of the random effects.
    pub(super) fn effects(&self) -> Vec<usize> {
        self.parameters
            .iter()
            .filter(|(own, _)| own.is_random && own.is_estimated())
            .flat_map(|(_, cells)| cells)
            .collect()
    }
}

pub(super) fn replace_data(declared: &mut [Parameter], name: &str, values: &[f64]) -> Result<(), String> {
    let known = Vec::from_iter(
        declared.iter().filter(|own| own.role != Role::Unknown).map(|own| own.own.name.clone()),
    );
    let found = declared.iter_mut().find(|own| own.role != Role::Unknown && own.own.name == name);
    let own = found.ok_or_else(|| format!("the model has no data `{name}`{}", suggestion(name, known)))?;
    if values.len() != own.own.start.len() || values.iter().any(|value| !value.is_finite()) {
        return Err(format!("the data `{name}` must be {} finite numbers", own.own.start.len()));
    }
    own.own.start = values.into();
    Ok(())
}

impl Estimable for Adapter<'_> {
    fn unknowns(&self) -> &Parameters {
        &self.parameters
    }

    fn plain(&self, wanted: Wanted, values: &engine::Values<f64>, tally: &mut Tally<f64>) {
        self.model.plain(wanted, &self.values(&values.cells, &self.data(), values.phase), tally);
    }

    fn taped(&self, wanted: Wanted, values: &engine::Values<Var>, tally: &mut Tally<Var>) {
        self.model.taped(wanted, &self.values(&values.cells, &self.data(), values.phase), tally);
    }

    fn remark(&self) -> Option<String> {
        self.model.remark()
    }
}
