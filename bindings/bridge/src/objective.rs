//! A model's objective, for another optimiser. It cannot leave the thread that made it, so it is served from one.

use crate::job;
use crate::value::{Outcome, Value, fault, map, texts};
use otolith::{Estimator, Failure, Objective};
use std::sync::mpsc::{Sender, channel};

type Request = (Value, Sender<Outcome>);

pub struct Server {
    requests: Sender<Request>,
    /// A fork has none of its parent's threads.
    pub process: u32,
}

fn answer(objective: &mut Objective, request: &Value) -> Outcome {
    let point = request.numbers("point")?;
    let what = request.text("what")?;
    if what != "layout" && point.len() != objective.bounds()[0].len() {
        return Err(fault(format!(
            "a point has {} numbers, not {}",
            objective.bounds()[0].len(),
            point.len()
        )));
    }
    let found = match what {
        // An optimiser steps back from a point that has no value.
        "value" => return Ok(Value::Number(objective.value(&point).unwrap_or(f64::INFINITY))),
        "gradient" => objective.gradient(&point),
        "hessian" => objective.hessian(&point),
        "effects" => objective.effects(&point),
        _ => {
            let [lower, upper] = objective.bounds().clone().map(Value::Numbers);
            let start = Value::Numbers(objective.start());
            return Ok(map([
                ("names", texts(objective.names())),
                ("start", start),
                ("lower", lower),
                ("upper", upper),
            ]));
        }
    };
    found.map(Value::Numbers).map_err(fault)
}

impl Server {
    /// `with_estimator` runs its argument on the model's estimator.
    pub fn new(with_estimator: impl FnOnce(&mut dyn FnMut(&Estimator)) + Send + 'static) -> Outcome<Server> {
        let (requests, received) = channel::<Request>();
        let mut serve = move |estimator: &Estimator| {
            let mut objective = estimator.objective();
            received.iter().for_each(|(request, reply)| {
                _ = reply.send(job::guarded(|| answer(&mut objective, &request)))
            });
        };
        job::spawn(1, move || {
            _ = job::guarded(|| {
                with_estimator(&mut serve);
                Ok(())
            })
        })?;
        Ok(Server { requests, process: std::process::id() })
    }

    pub fn ask(&self, request: &Value) -> Outcome {
        let (reply, replied) = channel();
        _ = self.requests.send((request.clone(), reply));
        replied.recv().unwrap_or_else(|_| Err(Failure::Other("the objective cannot be computed".into())))
    }
}
