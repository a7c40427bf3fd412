//! A nonlinear mixed model: logistic growth, with a random asymptote for each tree.
//! The table has the columns `tree`, `age_days` and `circumference_mm`.

use otolith::{Data, Error, Model, Parameter, Random, Real, Values, density};

struct Orchard {
    tree: Vec<usize>,
    age: Vec<f64>,
    circumference: Vec<f64>,
}

fn growth<N: Real>(asymptote: N, midpoint: N, scale: N, age: f64) -> N {
    asymptote * ((-midpoint + age) / scale).logistic()
}

impl Model for Orchard {
    fn parameters(&self) -> Vec<Parameter> {
        vec![
            Parameter::scalar("b1", 200.0),
            Parameter::scalar("b2", 700.0),
            Parameter::scalar("b3", 300.0),
            Parameter::scalar("log_sigma", 2.0),
            Parameter::scalar("log_sigma_u", 3.0),
            Parameter::vector("u", self.tree.iter().max().map_or(0, |last| last + 1), 0.0).random(),
        ]
    }

    fn objective<N: Real>(&self, p: &Values<N>) -> N {
        let (u, mut nll) = (p.vector("u"), N::from(0.0));
        for &effect in u {
            nll -= density::normal(effect, N::from(0.0), p["log_sigma_u"].exp());
        }
        for (i, &observed) in self.circumference.iter().enumerate() {
            let expected = growth(p["b1"] + u[self.tree[i]], p["b2"], p["b3"], self.age[i]);
            nll -= density::normal(observed, expected, p["log_sigma"].exp());
        }
        nll
    }
}

fn simulated() -> Orchard {
    let mut random = Random::new(1);
    let asymptotes: Vec<f64> = (0..12).map(|_| random.normal(180.0, 25.0)).collect();
    let (tree, age): (Vec<usize>, Vec<f64>) = (0..96).map(|i| (i / 8, 200.0 * (1 + i % 8) as f64)).unzip();
    let circumference =
        (0..96).map(|i| random.normal(growth(asymptotes[tree[i]], 750.0, 330.0, age[i]), 8.0)).collect();
    Orchard { tree, age, circumference }
}

fn read(table: Option<&Data>) -> Result<Orchard, Error> {
    let Some(table) = table else { return Ok(simulated()) };
    Ok(Orchard {
        age: table.numbers("age_days")?,
        circumference: table.numbers("circumference_mm")?,
        tree: table.groups("tree")?,
    })
}

fn main() -> std::process::ExitCode {
    otolith::run(read)
}
