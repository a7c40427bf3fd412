// Von Bertalanffy growth. Run it with: cargo run --release -- fit data.csv

use otolith::{Data, Error, Model, Parameter, Real, Report, Values, density};

struct Growth {
    age: Vec<f64>,
    length: Vec<f64>,
}

impl Model for Growth {
    fn parameters(&self) -> Vec<Parameter> {
        vec![
            Parameter::scalar("l_inf", 80.0).bounds(1.0, 500.0),
            Parameter::scalar("k", 0.3).bounds(0.01, 3.0),
            Parameter::scalar("t0", 0.0).phase(2),
            Parameter::scalar("log_sd", -2.0),
        ]
    }

    // The negative log-likelihood. Plain numbers go on either side of an operator.
    fn objective<N: Real>(&self, p: &Values<N>) -> N {
        let mut nll = N::from(0.0);
        for (&age, &length) in self.age.iter().zip(&self.length) {
            let expected = p["l_inf"] * (N::from(1.0) - (p["k"] * (p["t0"] - age)).exp());
            nll -= density::lognormal(length, expected.ln(), p["log_sd"].exp());
        }
        nll
    }

    // These get standard errors too.
    fn report<N: Real>(&self, p: &Values<N>, report: &mut Report<N>) {
        report.value("age_at_half_length", p["t0"] + N::from(2.0).ln() / p["k"]);
    }
}

fn read(table: Option<&Data>) -> Result<Growth, Error> {
    let table = table.ok_or("name a table with the columns age and length")?;
    Ok(Growth { age: table.numbers("age")?, length: table.numbers("length")? })
}

fn main() -> std::process::ExitCode {
    otolith::run(read)
}
