//! One-step-ahead residuals of a model's marked observations.

use super::Adapter;
use super::statement::{self, Statement};
use crate::ad::{Call, Line, Var};
use crate::engine::one_step::{self, Prediction, Support};
use crate::engine::{Estimate, Stop};
use std::collections::HashMap;
use std::sync::Arc;

/// The slot of a density's result, which names it.
fn key(line: &Line) -> usize {
    let (Line::Scalar(.., slot) | Line::Call(.., slot)) = *line;
    slot
}

impl Adapter<'_> {
    pub(crate) fn residuals(
        &self,
        cells: &[f64],
        method: Prediction,
        seed: u64,
        stop: &dyn Stop,
    ) -> Result<Vec<Estimate>, String> {
        let ((script, point), effects, observations) =
            (self.script(cells)?, self.effects(), self.observations());
        let mut values = script.slots(&point);
        // For each slot: the last observation that it rests on, and whether it rests on a random effect.
        let mut sources = vec![(None::<usize>, false); values.len()];
        observations.iter().enumerate().for_each(|(k, own)| sources[own.0].0 = Some(k));
        effects.iter().for_each(|&slot| sources[slot].1 = true);
        // For each observation: whether its density is of a number that rests on an effect, that density, and its part.
        let mut owners = vec![None::<(bool, usize, usize, Option<(f64, Support)>)>; observations.len()];
        for line in script.lines() {
            let inputs = Vec::from_iter(line.inputs().iter().map(|&slot| values[slot as usize]));
            let source = line
                .inputs()
                .iter()
                .map(|&slot| sources[slot as usize])
                .fold((None, false), |a, b| (a.0.max(b.0), a.1 | b.1));
            sources[line.run(&mut values, &mut |_, _| 0.0)].fill(source);
            let Line::Call(Call::Density(_), slots, _) = line else { continue };
            let subjects = &slots[..statement::of(&line).subjects(slots.len())];
            if subjects.iter().all(|&slot| sources[slot as usize].0.is_none()) {
                continue;
            }
            let mut parts = statement::of(&line).parts(&inputs).into_iter();
            for (part, (observation, is_random)) in
                subjects.iter().map(|&slot| sources[slot as usize]).enumerate()
            {
                let own = parts.next().map(|(x, family, parameters)| match family.support(parameters[0]) {
                    Support::Positive if parameters.len() == 4 => Ok((x, Support::Semicontinuous)),
                    Support::Real | Support::Unit if parameters.len() == 4 => {
                        Err("residuals with inflated zeros need counts or positive numbers")
                    }
                    support => Ok((x, support)),
                });
                if let Some(owner) = observation
                    .map(|k| &mut owners[k])
                    .filter(|owner| owner.is_none_or(|(known, ..)| known & !is_random))
                {
                    *owner = Some((is_random, key(&line), part, own.transpose()?));
                }
            }
        }
        let (mut places, mut predicted) = (HashMap::new(), Vec::new());
        for (owner, (_, name, label)) in owners.iter().zip(&observations) {
            let (_, density, part, own) = owner.ok_or_else(|| {
                format!("{name}[{label}] has no residual: it needs one of the library's densities")
            })?;
            places.entry(density).or_insert_with(HashMap::new).extend(own.map(|_| (part, predicted.len())));
            predicted.extend(own);
        }
        let count = predicted.len();
        if count == 0 {
            return Err("the model marks no observations; declare them with `Parameter::observations`".into());
        }
        let function = |inputs: &[Var]| {
            let mut own = Vec::from_iter(point.iter().map(|&value| Var::from(value)));
            effects.iter().zip(&inputs[2 * count..]).for_each(|(&slot, &effect)| own[slot] = effect);
            let results = script.run(&own, &mut |line, own| {
                let Some(places) = places.get(&key(line)) else { return statement::of(line).ln_density(own) };
                super::math::sum(statement::of(line).parts(own).into_iter().enumerate().map(
                    |(part, (x, family, parameters))| {
                        let [shift, weight] = places
                            .get(&part)
                            .map_or([0.0, 1.0].map(Var::from), |&k| [inputs[k], inputs[count + k]]);
                        Statement::Scalar(family).ln_density(&[vec![x + shift], parameters].concat()) * weight
                    },
                ))
            });
            results.unwrap_or(vec![Var::from(f64::NAN)])
        };
        let modes = Vec::from_iter(effects.iter().map(|&cell| cells[cell]));
        let mut found =
            one_step::residuals(Arc::new(function), &modes, &predicted, 0, method, seed, stop).into_iter();
        let residual = |(owner, &(_, name, label)): (Option<(_, _, _, Option<_>)>, &(usize, &str, i32))| {
            let value = owner.and_then(|owner| owner.3).and_then(|_| found.next()).unwrap_or(f64::NAN);
            Estimate { name: name.into(), label: Some(label), value, se: None }
        };
        Ok(owners.into_iter().zip(&observations).map(residual).collect())
    }
}
