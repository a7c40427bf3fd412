//! Ordered answers from 1 to 7, several from each person: a cumulative logit with an effect for each person.

use otolith::{Array, Data, Error, Gaussian, Model, Parameter, Real, Values, math};

const CUTS: usize = 6;

pub struct Answers {
    answer: Vec<usize>,
    person: Vec<usize>,
    x: Array<f64>,
}

impl Answers {
    pub fn read(data: &Data) -> Result<Self, Error> {
        let answer = data.positions("y")?;
        if answer.iter().any(|&answer| answer > CUTS) {
            return Err("an answer must be from 1 to 7".into());
        }
        Ok(Answers { answer, person: data.positions("person")?, x: data.matrix(&["x1", "x2", "x3"])? })
    }
}

impl Model for Answers {
    fn parameters(&self) -> Vec<Parameter> {
        vec![
            Parameter::vector("b", 3, 0.0),
            Parameter::scalar("log_sigma", 1.0),
            Parameter::vector("k", CUTS, 0.0),
            Parameter::vector("u", self.person.iter().max().map_or(0, |last| last + 1), 0.0).random(),
        ]
    }

    fn objective<N: Real>(&self, p: &Values<N>) -> N {
        let (u, sigma, mut cuts) = (p.vector("u"), p["log_sigma"].exp(), p.vector("k").to_vec());
        for s in 1..CUTS {
            cuts[s] = cuts[s - 1] + cuts[s].exp();
        }
        let mut nll = -Gaussian::<N>::independent(u.len()).ln_density(u);
        for (i, &answer) in self.answer.iter().enumerate() {
            let eta = math::dot(self.x.row(i), p.vector("b")) + sigma * u[self.person[i]];
            let at_most =
                |s: usize| if s < CUTS { 1.0 / (1.0 + (eta - cuts[s]).exp()) } else { N::from(1.0) };
            let below = if answer > 0 { at_most(answer - 1) } else { N::from(0.0) };
            nll -= (at_most(answer) - below + 1e-20).ln();
        }
        nll
    }
}
