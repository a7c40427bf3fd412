//! State-space models. Their first states have no density of their own.

use otolith::{Array, Data, Error, Gaussian, Model, Parameter, Real, Values, density, math};

/// Theta-logistic growth of a log abundance that is seen with error (Pedersen and others 2011).
pub struct ThetaLogistic(pub Vec<f64>);

impl ThetaLogistic {
    pub fn read(data: &Data) -> Result<Self, Error> {
        data.numbers("y").map(ThetaLogistic)
    }
}

impl Model for ThetaLogistic {
    fn parameters(&self) -> Vec<Parameter> {
        vec![
            Parameter::scalar("log_r", 0.0),
            Parameter::scalar("log_theta", 0.0),
            Parameter::scalar("log_k", 6.0),
            Parameter::scalar("log_q", 0.0),
            Parameter::scalar("log_v", 0.0),
            Parameter::vector("u", self.0.len(), 0.0).random(),
            Parameter::observations("y", &self.0),
        ]
    }

    fn objective<N: Real>(&self, p: &Values<N>) -> N {
        let (u, r, theta) = (p.vector("u"), p["log_r"].exp(), p["log_theta"].exp());
        let (step_sd, error_sd) = ((0.5 * p["log_q"]).exp(), (0.5 * p["log_v"]).exp());
        let expected = |before: N| before + r * (1.0 - (theta * (before - p["log_k"])).exp());
        let steps = u.windows(2).map(|pair| density::normal(pair[1], expected(pair[0]), step_sd));
        let errors = p.vector("y").iter().zip(u).map(|(&y, &u)| density::normal(y, u, error_sd));
        -math::sum(steps.chain(errors))
    }
}

/// A random walk in three correlated dimensions.
pub struct VectorWalk(Array<f64>);

impl VectorWalk {
    pub fn read(data: &Data) -> Result<Self, Error> {
        data.matrix(&["y1", "y2", "y3"]).map(VectorWalk)
    }
}

impl Model for VectorWalk {
    fn parameters(&self) -> Vec<Parameter> {
        vec![
            Parameter::scalar("z", 0.1),
            Parameter::vector("log_step_sd", 3, 0.0),
            Parameter::vector("log_error_sd", 3, 0.0),
            Parameter::array("u", self.0.shape(), 0.0).random(),
            Parameter::observations("y", &self.0).shape(self.0.shape()),
        ]
    }

    fn objective<N: Real>(&self, p: &Values<N>) -> N {
        let (u, y, error_sd) = (p.array("u"), p.array("y"), p.array("log_error_sd").map(N::exp));
        let step = Gaussian::ar1(3, p["z"].tanh()).scaled_by(&p.array("log_step_sd").map(N::exp));
        let mut nll = N::from(0.0);
        for t in 0..u.shape()[0] {
            if t > 0 {
                nll -= step.ln_density(&[0, 1, 2].map(|j| u[[t, j]] - u[[t - 1, j]]));
            }
            nll -= math::sum((0..3).map(|j| density::normal(y[[t, j]], u[[t, j]], error_sd[j])));
        }
        nll
    }
}
