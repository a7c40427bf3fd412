//! Fits a recorded model, and does what rests on that fit.

use crate::handles::{self, locked};
use crate::job::{self, Signals};
use crate::objective::Server;
use crate::program::Program;
use crate::results::{even_if_not_converged, of_estimates, of_vectors};
use crate::value::{Outcome, Value, map, refuse, texts};
use otolith::{Estimator, Event, Prediction};
use std::sync::{Arc, Mutex};

self_cell::self_cell!(
    struct Fitted {
        owner: Program,
        #[not_covariant]
        dependent: Estimator,
    }
);

/// A model, and the data that take the place of its own.
#[derive(Clone)]
struct Source(Program, Vec<(String, Vec<f64>)>);

impl Source {
    fn estimator(&self) -> Outcome<Fitted> {
        Fitted::try_new(self.0.clone(), |program| {
            let mut estimator = Estimator::new(program)?;
            self.1.iter().try_for_each(|(name, values)| estimator.set_data(name, values).map(drop))?;
            Ok(estimator)
        })
    }

    fn keep(self) -> Outcome {
        Ok(handles::keep(Own { fitted: self.estimator()?.into(), server: Mutex::default(), source: self }))
    }
}

struct Own {
    source: Source,
    fitted: Mutex<Fitted>,
    server: Mutex<Option<Server>>,
}

pub fn new(program: Program) -> Outcome {
    Source(program, Vec::new()).keep()
}

pub fn with_data(arguments: &Value) -> Outcome {
    let mut source = handles::find::<Own>(arguments)?.source.clone();
    for (name, _) in arguments["data"].entries()? {
        source.1.retain(|(own, _)| own != name);
        source.1.push((name.clone(), arguments["data"].numbers(name)?));
    }
    source.keep()
}

pub fn objective(arguments: &Value) -> Outcome {
    let own = handles::find::<Own>(arguments)?;
    let mut server = locked(&own.server);
    if let Some(inherited) = server.take_if(|server| server.process != std::process::id()) {
        std::mem::forget(inherited);
    }
    if server.is_none() {
        let fitted = own.source.estimator()?;
        *server = Some(Server::new(move |serve| fitted.with_dependent(|_, estimator| serve(estimator)))?);
    }
    server.as_ref().expect("it has just been started").ask(arguments)
}

fn run(estimator: &mut Estimator, arguments: &Value, signals: &Arc<Signals>) -> Outcome {
    let (step, count) = (arguments.text("step")?, |key| arguments.count(key));
    estimator.on_event(signals.listener()).cancel_when(signals.stop());
    if arguments.given("seed").is_some() {
        estimator.seed(count("seed")? as u64);
    }
    let outcome = match step {
        "fit" => estimator.fit().map(|_| estimator.results("fit").expect("it has just been made")),
        "profile" => estimator.profile(&Vec::from_iter(arguments.texts("over")?.iter().map(String::as_str))),
        "jitter" => estimator.jitter(count("runs")?),
        "sample" => estimator.sample(count("chains")?, count("warmup")?, count("draws")?),
        "interval" => {
            return Ok(Value::Numbers(
                estimator.interval(arguments.text("quantity")?, arguments.number("level")?)?.into(),
            ));
        }
        "bias_corrected" => return Ok(of_estimates(&estimator.bias_corrected()?)),
        "residuals" => {
            let method = match arguments.text("method")? {
                "integrated" => Prediction::Integrated,
                "normal" => Prediction::Normal,
                _ => return refuse("the `method` is `integrated` or `normal`"),
            };
            return Ok(of_estimates(&estimator.residuals(method)?));
        }
        "simulate" => {
            let own = estimator.simulate(count("run")? as u64)?;
            if !own.held.is_empty() {
                signals.listener()(Event::Text(format!(
                    "These keep their estimates: {}.",
                    own.held.join(", ")
                )));
            }
            return Ok(of_vectors([own.observations, own.effects].concat()));
        }
        "check_laplace" => {
            let own = estimator.check_laplace(count("runs")?)?;
            let (p_value, runs) = (Value::Number(own.p_value), Value::Whole(own.runs as i64));
            return Ok(map([("p_value", p_value), ("runs", runs), ("bias", of_estimates(&own.bias))]));
        }
        "bootstrap" => return bootstrap(estimator, count("runs")?, signals),
        _ => return refuse(format!("there is no step `{step}` for a model of one's own")),
    };
    even_if_not_converged(step, outcome, || estimator.results(step), signals.listener())
}

/// A row for each run, with its `status` and each estimated parameter and reported quantity.
fn bootstrap(estimator: &Estimator, runs: usize, signals: &Arc<Signals>) -> Outcome {
    let (base, fits) = (estimator.fit()?, estimator.bootstrap(runs)?);
    let statuses = Vec::from_iter(fits.iter().map(|own| match own {
        Ok(fit) => {
            if fit.converged {
                "kept"
            } else {
                "not_converged"
            }
        }
        Err(cause) => cause,
    }));
    if let failed @ 1.. = statuses.iter().filter(|own| **own != "kept").count() {
        signals.listener()(Event::Warning(format!(
            "{failed} of {runs} runs gave no estimates; see their `status`."
        )));
    }
    let rows =
        base.covariance.as_ref().map_or(Vec::from_iter(0..base.parameters.len()), |(rows, _)| rows.clone());
    let estimates = |fit: &otolith::Fit| {
        Vec::from_iter(rows.iter().map(|&row| &fit.parameters[row]).chain(&fit.quantities).cloned())
    };
    let all =
        Vec::from_iter(fits.iter().map(|own| own.as_ref().ok().filter(|fit| fit.converged).map(estimates)));
    let columns = estimates(&base).into_iter().enumerate().map(|(k, own)| {
        let name = own.label.map_or(own.name.clone(), |label| format!("{}[{label}]", own.name));
        (
            name,
            Value::Numbers(all.iter().map(|run| run.as_ref().map_or(f64::NAN, |run| run[k].value)).collect()),
        )
    });
    Ok(Value::Map([("status".into(), texts(statuses))].into_iter().chain(columns).collect()))
}

/// Starts a step. With `out`, a new estimator runs it, and writes there.
pub fn start(arguments: &Value) -> Outcome {
    let (own, asked) = (handles::find::<Own>(arguments)?, arguments.clone());
    job::start(arguments, move |signals| match asked.given("out") {
        Some(_) => own
            .source
            .estimator()?
            .with_dependent_mut(|_, own| run(own.keep_in(asked.text("out")?)?, &asked, signals)),
        None => locked(&own.fitted).with_dependent_mut(|_, own| run(own, &asked, signals)),
    })
}
