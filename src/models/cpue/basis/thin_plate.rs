//! A thin plate regression spline of one covariate or two (Wood 2003): the leading eigenvectors of the
//! radial functions between the events' points, with a plane that is not penalised.

use super::eigen::{combine, eigen, leading, orthonormalise};
use super::form::too_few;
use crate::ad::kernels::{self, Kernel, dot, ln};
use crate::engine::mean;

/// With more distinct points than this, half as many are taken, evenly through their order.
const MOST_POINTS: usize = 2000;

pub(super) struct ThinPlate {
    /// The points are centred, and share one scale, so that no unit of distance matters.
    centre: [f64; 2],
    scale: f64,
    points: [Vec<f64>; 2],
    dimensions: usize,
    /// Each penalised function, as weights on the radial functions of the points.
    functions: Vec<Vec<f64>>,
    /// The penalty of each coefficient: the constant, the slopes and then those functions.
    pub penalty: Vec<f64>,
}

impl ThinPlate {
    pub(super) fn new(arguments: &[&[f64]], events: &[usize], rank: usize) -> Result<ThinPlate, String> {
        let dimensions = arguments.len();
        let point = |&event: &usize| [0, 1].map(|axis| arguments.get(axis).map_or(0.0, |x| x[event] + 0.0));
        let mut points = Vec::from_iter(events.iter().map(point));
        points.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        points.dedup();
        if points.len() < rank {
            return Err(too_few(rank, points.len(), "`k`"));
        }
        if points.len() > MOST_POINTS {
            // Steps of the golden ratio cannot fall in with the rows of a regular grid of stations.
            let within = |k: usize| (k as f64 * 0.618_033_988_749_895).fract();
            let step = points.len() as f64 / (MOST_POINTS / 2) as f64;
            points = (0..MOST_POINTS / 2).map(|k| points[((k as f64 + within(k)) * step) as usize]).collect();
            points.dedup();
        }
        let axes = [0, 1].map(|axis| Vec::from_iter(points.iter().map(|point| point[axis])));
        let centre = [0, 1].map(|axis| mean(&axes[axis]));
        let squares =
            points.iter().map(|point| (point[0] - centre[0]).powi(2) + (point[1] - centre[1]).powi(2));
        let scale = mean(&Vec::from_iter(squares)).sqrt();
        let scaled = [0, 1].map(|axis| Vec::from_iter(axes[axis].iter().map(|x| (x - centre[axis]) / scale)));
        let mut spline = ThinPlate {
            centre,
            scale,
            points: scaled,
            dimensions,
            functions: Vec::new(),
            penalty: Vec::new(),
        };
        let matrix = Vec::from_iter(points.iter().map(|&point| spline.radial(spline.scaled(point))));
        let (values, vectors): (Vec<f64>, Vec<Vec<f64>>) = leading(&matrix, rank).into_iter().unzip();

        // The weights of the radial functions must be orthogonal to the plane.
        let (ones, mut units) = (vec![1.0; points.len()], Vec::new());
        for plane in [&ones].into_iter().chain(&spline.points[..dimensions]) {
            let mut unit = Vec::from_iter(vectors.iter().map(|vector| dot([vector, plane])));
            if !(1e-7..).contains(&orthonormalise(&mut unit, &units)) {
                return Err("has all its events on one line; smooth one of the two covariates".into());
            }
            units.push(unit);
        }
        let off_plane =
            |i: usize, j: usize| f64::from(i == j) - units.iter().map(|u| u[i] * u[j]).sum::<f64>();
        let projection = (0..rank).map(|i| (0..rank).map(|j| off_plane(i, j)).collect()).collect();
        let free = Vec::from_iter(eigen(projection).into_iter().take(rank - units.len()).map(|pair| pair.1));
        let penalty = free.iter().map(|a| free.iter().map(|b| dot([a, b, &values])).collect()).collect();
        spline.penalty = vec![0.0; units.len()];
        for (value, weights) in eigen(penalty) {
            // Each function is scaled to a root mean square near 1 at the points.
            let weights = combine(&weights, &free);
            let squares = weights.iter().zip(&values).map(|(weight, value)| (weight * value).powi(2));
            let size = (squares.sum::<f64>() / points.len() as f64).sqrt();
            spline.functions.push(combine(&weights, &vectors).iter().map(|weight| weight / size).collect());
            spline.penalty.push(value.abs() / (size * size));
        }
        Ok(spline)
    }

    fn scaled(&self, point: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| (point[axis] - self.centre[axis]) / self.scale)
    }

    /// r^3 on a line and r^2 ln r^2 in a plane, for the distance r to each of the points.
    #[inline(always)]
    fn radial(&self, [x, y]: [f64; 2]) -> Vec<f64> {
        let mut values = vec![0.0; self.points[0].len()];
        for ((square, a), b) in values.iter_mut().zip(&self.points[0]).zip(&self.points[1]) {
            *square = (x - a) * (x - a) + (y - b) * (y - b);
        }
        match self.dimensions {
            1 => values.iter_mut().for_each(|square| *square *= square.sqrt()),
            _ => values.iter_mut().for_each(|square| *square *= ln(*square + 1e-300)),
        }
        values
    }

    /// The spline at a point, as weights on the coefficients.
    pub(super) fn evaluate(&self, point: [f64; 2], row: &mut [f64]) {
        let (point, (plane, curved)) = (self.scaled(point), row.split_at_mut(1 + self.dimensions));
        plane.copy_from_slice(&[1.0, point[0], point[1]][..plane.len()]);
        kernels::run(Curved(self, point, curved));
    }
}

/// Evaluates the penalised functions at a scaled point.
struct Curved<'a>(&'a ThinPlate, [f64; 2], &'a mut [f64]);

impl Kernel for Curved<'_> {
    type Output = ();
    #[inline(always)]
    fn run(self) {
        let Curved(spline, point, row) = self;
        let radial = spline.radial(point);
        for (value, function) in row.iter_mut().zip(&spline.functions) {
            *value = dot([function, &radial]);
        }
    }
}
