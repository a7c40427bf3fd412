//! Spatial fields: a dense one, a lattice, and one on a mesh.

use otolith::{Array, Data, Error, Gaussian, Model, Parameter, Real, Sparse, Values, math};

/// Minus the log probability of Poisson counts with these log means, without the terms of the counts alone.
fn poisson<N: Real>(counts: &[f64], log_means: &[N]) -> N {
    math::sum(counts.iter().zip(log_means).map(|(&count, &eta)| eta.exp() - count * eta))
}

/// Counts whose correlation fades with distance.
pub struct Spatial {
    count: Vec<f64>,
    x: Array<f64>,
    distance: Array<f64>,
}

impl Spatial {
    pub fn read(data: &Data) -> Result<Self, Error> {
        let (east, north) = (data.numbers("east")?, data.numbers("north")?);
        let distance = Array::from_fn([east.len(); 2], |[i, j]| {
            ((east[i] - east[j]).powi(2) + (north[i] - north[j]).powi(2)).sqrt()
        });
        Ok(Spatial { count: data.numbers("count")?, x: data.matrix(&["x1", "x2"])?, distance })
    }
}

impl Model for Spatial {
    fn parameters(&self) -> Vec<Parameter> {
        vec![
            Parameter::vector("b", 2, 0.0).bounds(-100.0, 100.0),
            Parameter::scalar("a", 1.0 / 0.7).bounds(0.01, 3.0),
            Parameter::scalar("log_sigma", -std::f64::consts::LN_2).bounds(-3.0, 3.0),
            Parameter::vector("u", self.count.len(), 0.0).random(),
        ]
    }

    fn objective<N: Real>(&self, p: &Values<N>) -> N {
        let (u, a) = (p.array("u"), p["a"]);
        let field = Gaussian::from_covariance(&self.distance.map(|distance| (-distance * a).exp()));
        poisson(&self.count, &(self.x.lift().times(&p.array("b")) + &u * p["log_sigma"].exp()))
            - field.ln_density(&u)
    }
}

/// Counts on a grid that is autoregressive along both sides.
pub struct Lattice {
    count: Vec<f64>,
    rows: usize,
    columns: usize,
    /// The row of the table for each cell of the grid, by rows.
    cells: Vec<usize>,
}

impl Lattice {
    pub fn read(data: &Data) -> Result<Self, Error> {
        let (row, column) = (data.positions("row")?, data.positions("column")?);
        let [rows, columns] = [&row, &column].map(|side| side.iter().max().map_or(0, |last| last + 1));
        let mut cells = Vec::from_iter(0..row.len());
        cells.sort_by_key(|&k| (row[k], column[k]));
        if cells.len() != rows * columns
            || cells.iter().enumerate().any(|(cell, &k)| cell != row[k] * columns + column[k])
        {
            return Err("each cell of the grid needs one count".into());
        }
        Ok(Lattice { count: data.numbers("count")?, rows, columns, cells })
    }
}

impl Model for Lattice {
    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::scalar("z", 0.5493061), Parameter::vector("u", self.count.len(), 0.0).random()]
    }

    fn objective<N: Real>(&self, p: &Values<N>) -> N {
        let (u, phi) = (p.vector("u"), p["z"].tanh());
        let field = Gaussian::ar1(self.rows, phi).separable(&Gaussian::ar1(self.columns, phi));
        poisson(&self.count, u) - field.ln_density(&Vec::from_iter(self.cells.iter().map(|&k| u[k])))
    }
}

/// Weibull survival, with a Matern field on a mesh (Lindgren, Rue and Lindstrom 2011).
pub struct Survival {
    node: Vec<usize>,
    log_time: Vec<f64>,
    died: Vec<f64>,
    x: Array<f64>,
    /// The matrices C, G1 and G2 of the finite elements.
    mesh: Vec<Sparse<f64>>,
}

impl Survival {
    pub fn read(data: &Data) -> Result<Self, Error> {
        let triangle = |name: &str| {
            let table = data.table(name)?;
            let places = table.positions("row")?.into_iter().zip(table.positions("column")?);
            Ok(Vec::from_iter(
                places.zip(table.numbers("value")?).map(|((i, j), value)| (i.max(j), i.min(j), value)),
            ))
        };
        let (node, triangles) = (
            data.positions("node")?,
            ["c.csv", "g1.csv", "g2.csv"].map(triangle).into_iter().collect::<Result<Vec<_>, Error>>()?,
        );
        let size = triangles
            .iter()
            .flatten()
            .map(|entry| entry.0)
            .chain(node.iter().copied())
            .max()
            .map_or(0, |last| last + 1);
        Ok(Survival {
            node,
            log_time: data.numbers("time")?.into_iter().map(Real::ln).collect(),
            died: data.numbers("died")?,
            x: data.matrix(&["sex", "age", "wbc", "tpi"])?,
            mesh: triangles.into_iter().map(|triangle| Sparse::symmetric(size, triangle)).collect(),
        })
    }
}

impl Model for Survival {
    fn parameters(&self) -> Vec<Parameter> {
        vec![
            Parameter::vector("b", 5, 0.0).starts(&[-5.0, 0.0, 0.0, 0.0, 0.0]).bounds(-7.0, 1.0),
            Parameter::scalar("log_tau", -2.0).bounds(-3.0, -1.0),
            Parameter::scalar("log_kappa", 2.5).bounds(2.0, 3.0),
            Parameter::scalar("log_omega", -1.0).bounds(-2.3, 2.3),
            Parameter::vector("u", self.mesh[0].shape()[0], 0.0).random(),
        ]
    }

    fn objective<N: Real>(&self, p: &Values<N>) -> N {
        let (u, b, log_omega) = (p.vector("u"), p.vector("b"), p["log_omega"]);
        let (kappa2, tau, omega) = ((2.0 * p["log_kappa"]).exp(), p["log_tau"].exp(), log_omega.exp());
        let precision = self.mesh[0].scaled(kappa2.square())
            + self.mesh[1].scaled(2.0 * kappa2)
            + self.mesh[2].scaled(N::from(1.0));
        let mut nll = -Gaussian::from_sparse_precision(&precision).ln_density(u);
        for (i, &node) in self.node.iter().enumerate() {
            let log_hazard =
                b[0] + math::dot(self.x.row(i), &b[1..]) + omega * self.log_time[i] + u[node] / tau;
            nll += log_hazard.exp() - self.died[i] * (log_hazard + log_omega - self.log_time[i]);
        }
        nll
    }
}
