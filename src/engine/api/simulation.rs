//! New random effects and observations, drawn from the likelihood alone.
//!
//! A density is drawn from once its parameters are known. If it is of a sum, a product or a logarithm of the unknown
//! number, the steps between them are undone. The order in which the model states its densities does not matter.

use super::parameter::Role;
use super::{Adapter, statement};
use crate::ad::{Call, Function, Line, Real};
use crate::engine::{Estimable, Stream};
use std::ops::Range;

/// One draw of a model's random effects and observations.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simulated {
    /// The name and the elements of each random parameter.
    pub effects: Vec<(String, Vec<f64>)>,
    /// The name and the elements of each set of marked observations.
    pub observations: Vec<(String, Vec<f64>)>,
    /// The effects that have no density of their own, such as the first state of a walk. They keep their estimates.
    pub held: Vec<String>,
}

/// The slots of a recording, as they become known.
struct Slots<'a> {
    lines: Vec<(Line<'a>, Range<usize>)>,
    values: Vec<f64>,
    is_known: Vec<bool>,
    /// The lines that read each slot, the line that fills it, and how many inputs each line waits for.
    readers: Vec<Vec<usize>>,
    writers: Vec<Option<usize>>,
    waiting: Vec<usize>,
}

impl<'a> Slots<'a> {
    fn new(lines: impl Iterator<Item = Line<'a>>, mut values: Vec<f64>, unknown: &[usize]) -> Self {
        let lines = Vec::from_iter(
            lines
                .map(|line| (line.run(&mut values, &mut |_, _| 0.0), line))
                .map(|(results, line)| (line, results)),
        );
        let (mut is_known, mut readers, mut writers) =
            (vec![true; values.len()], vec![Vec::new(); values.len()], vec![None; values.len()]);
        unknown.iter().for_each(|&slot| is_known[slot] = false);
        let wait = |(k, (line, results)): (usize, &(Line, Range<usize>))| {
            let inputs = line.inputs().iter().filter(|&&slot| !is_known[slot as usize]);
            let count = inputs.map(|&slot| readers[slot as usize].push(k)).count();
            results.clone().for_each(|slot| (is_known[slot], writers[slot]) = (count == 0, Some(k)));
            count
        };
        let waiting = lines.iter().enumerate().map(wait).collect();
        Slots { lines, values, is_known, readers, writers, waiting }
    }

    /// Gives an input its value, and computes all that follows from it.
    fn learn(&mut self, input: usize, value: f64) {
        self.values[input] = value;
        let mut learnt = vec![input];
        while let Some(slot) = learnt.pop() {
            self.is_known[slot] = true;
            for &k in &self.readers[slot] {
                self.waiting[k] -= 1;
                if self.waiting[k] == 0 {
                    learnt.extend(self.lines[k].0.run(&mut self.values, &mut |_, _| 0.0));
                }
            }
        }
    }

    /// The one unknown input that gives a slot this value, and the value that it needs.
    fn undo(&self, mut slot: usize, mut y: f64) -> Option<(usize, f64)> {
        while let Some(k) = self.writers[slot] {
            let Line::Scalar(function, &[a, b], _) = self.lines[k].0 else { return None };
            let is_left = !self.is_known[a as usize];
            let (unknown, other) = if is_left { (a as usize, b as usize) } else { (b as usize, a as usize) };
            let known = self.is_known[other].then(|| self.values[other]);
            y = match function {
                Function::Add => y - known?,
                Function::Subtract => known? + if is_left { y } else { -y },
                Function::Multiply => y / known?,
                Function::Divide if is_left => y * known?,
                Function::Divide => known? / y,
                Function::Exp => Real::ln(y),
                Function::Ln => Real::exp(y),
                Function::Sqrt => y * y,
                _ => return None,
            };
            slot = unknown;
        }
        Some((slot, y))
    }
}

impl Adapter<'_> {
    /// Draws at these estimates.
    pub(crate) fn simulate(&self, cells: &[f64], stream: &mut Stream) -> Result<Simulated, String> {
        let ((script, point), effects, observations) =
            (self.script(cells)?, self.effects(), self.observations());
        let unknown = Vec::from_iter(effects.iter().copied().chain(observations.iter().map(|own| own.0)));
        let mut slots = Slots::new(script.lines(), script.slots(&point), &unknown);
        let split = |line: &Line| statement::of(line).subjects(line.inputs().len());
        let is_open = |line: &Line| {
            matches!(line, Line::Call(Call::Density(_), ..))
                && line.inputs()[..split(line)].iter().any(|&slot| !slots.is_known[slot as usize])
        };
        let mut densities = Vec::from_iter(script.lines().filter(is_open));
        let mut has_density = vec![false; slots.values.len()];
        densities
            .iter()
            .flat_map(|line| &line.inputs()[..split(line)])
            .for_each(|&slot| has_density[slot as usize] = true);
        let (mut drawn, mut held, mut is_contradicted) = (Vec::<(usize, f64)>::new(), Vec::new(), false);
        while unknown.iter().any(|&slot| !slots.is_known[slot]) {
            let before = (densities.len(), drawn.len());
            let mut settle = |slots: &mut Slots, (slot, value): (usize, f64)| {
                is_contradicted |= slots.is_known[slot];
                slots.is_known[slot]
                    || slots.undo(slot, value).map(|(input, value)| slots.learn(input, value)).is_some()
            };
            drawn.retain(|&draw| !settle(&mut slots, draw));
            densities.retain(|line| {
                let (subjects, parameters) = line.inputs().split_at(split(line));
                if !parameters.iter().all(|&slot| slots.is_known[slot as usize]) {
                    return true;
                }
                let inputs = Vec::from_iter(line.inputs().iter().map(|&slot| slots.values[slot as usize]));
                let draws =
                    subjects.iter().map(|&slot| slot as usize).zip(statement::of(line).draw(&inputs, stream));
                drawn.extend(draws.filter(|&draw| !settle(&mut slots, draw)));
                false
            });
            if before == (densities.len(), drawn.len()) {
                let Some(&effect) = effects.iter().find(|&&slot| !slots.is_known[slot] && !has_density[slot])
                else {
                    break;
                };
                slots.learn(effect, cells[effect]);
                held.push(self.unknowns().cell_name(effect));
            }
        }
        let name = |slot: usize| {
            observations.iter().find(|own| own.0 == slot).map_or_else(
                || self.unknowns().cell_name(slot),
                |(_, name, label)| format!("{name}[{label}]"),
            )
        };
        if let Some(&slot) =
            unknown.iter().find(|&&slot| !slots.is_known[slot] || !slots.values[slot].is_finite())
        {
            return Err(format!(
                "{} cannot be simulated: it needs one of the library's densities, of itself or of a sum, a product or a logarithm of it, with valid parameters",
                name(slot)
            ));
        }
        if is_contradicted || !drawn.is_empty() || !densities.is_empty() {
            return Err("the model cannot be simulated: something has two densities, or has one through steps that cannot be undone".into());
        }
        if !script.holds(&slots.values) {
            return Err("the model cannot be simulated: it branches on a random effect or an observation. Write that with `max`, `min` or `step`".into());
        }
        let values = self.values(&slots.values, &slots.values[cells.len()..], 0);
        let of = |wanted: fn(&super::Parameter) -> bool| {
            self.declared
                .iter()
                .zip(&values.elements)
                .filter(|(own, _)| wanted(own))
                .map(|(own, elements)| (own.own.name.clone(), elements.clone()))
                .collect()
        };
        Ok(Simulated {
            effects: of(|own| own.own.is_random),
            observations: of(|own| own.role == Role::Observations),
            held,
        })
    }
}
