//! Eigenvectors of symmetric matrices, by methods that give the same bits on every processor.

use crate::ad::kernels::{axpy, dot};

/// Takes out of a vector its parts along orthonormal ones, twice over against rounding, and scales it to length 1.
/// Gives the share of its length that was left.
pub(super) fn orthonormalise(vector: &mut [f64], units: &[Vec<f64>]) -> f64 {
    let before = dot([vector, vector]).sqrt();
    units.iter().chain(units).for_each(|unit| axpy(-dot([unit, vector]), unit, vector));
    let length = dot([vector, vector]).sqrt();
    vector.iter_mut().for_each(|value| *value /= length);
    length / before
}

/// The sum of vectors with these weights.
pub(super) fn combine(weights: &[f64], vectors: &[Vec<f64>]) -> Vec<f64> {
    let mut sum = vec![0.0; vectors[0].len()];
    weights.iter().zip(vectors).for_each(|(&weight, vector)| axpy(weight, vector, &mut sum));
    sum
}

fn rotate(rows: &mut [Vec<f64>], [i, j]: [usize; 2], cos: f64, sin: f64) {
    let (above, below) = rows.split_at_mut(j);
    for (a, b) in above[i].iter_mut().zip(&mut below[0]) {
        (*a, *b) = (cos * *a - sin * *b, sin * *a + cos * *b);
    }
}

/// All eigenvalues with their vectors, the largest in size first, by Jacobi's rotations.
pub(super) fn eigen(mut matrix: Vec<Vec<f64>>) -> Vec<(f64, Vec<f64>)> {
    let size = matrix.len();
    let mut vectors = Vec::from_iter((0..size).map(|i| Vec::from_iter((0..size).map(|j| f64::from(i == j)))));
    for _ in 0..50 {
        let mut is_diagonal = true;
        for (i, j) in (0..size).flat_map(|i| (i + 1..size).map(move |j| (i, j))) {
            let (first, second, off) = (matrix[i][i], matrix[j][j], matrix[i][j]);
            if off.abs() <= 1e-15 * (first * second).abs().sqrt() {
                continue;
            }
            is_diagonal = false;
            let cot = (second - first) / (2.0 * off);
            let tan = cot.signum() / (cot.abs() + (1.0 + cot * cot).sqrt());
            let cos = (1.0 + tan * tan).sqrt().recip();
            rotate(&mut vectors, [i, j], cos, tan * cos);
            rotate(&mut matrix, [i, j], cos, tan * cos);
            (matrix[i][i], matrix[j][j]) = (first - tan * off, second + tan * off);
            (matrix[i][j], matrix[j][i]) = (0.0, 0.0);
            let rotated = [matrix[i].clone(), matrix[j].clone()];
            matrix
                .iter_mut()
                .enumerate()
                .for_each(|(k, row)| (row[i], row[j]) = (rotated[0][k], rotated[1][k]));
        }
        if is_diagonal {
            break;
        }
    }
    let mut pairs = Vec::from_iter((0..size).map(|i| matrix[i][i]).zip(vectors));
    pairs.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
    pairs
}

/// The first `count` of [`eigen`] for a large matrix, from a Krylov space with full reorthogonalisation.
pub(super) fn leading(matrix: &[Vec<f64>], count: usize) -> Vec<(f64, Vec<f64>)> {
    let size = matrix.len();
    // A start with no pattern, so that it has a part along every eigenvector.
    let start = |round: usize| Vec::from_iter((1..=size).map(|i| libm::sin((i * (i + round)) as f64)));
    let (mut units, mut images) = (Vec::new(), Vec::<Vec<f64>>::new());
    for round in 0..size.min(2 * count + 40) {
        let mut next = images.last().cloned().unwrap_or_else(|| start(round));
        if !(1e-10..).contains(&orthonormalise(&mut next, &units)) {
            next = start(round);
            orthonormalise(&mut next, &units);
        }
        images.push(matrix.iter().map(|row| dot([row, &next])).collect());
        units.push(next);
    }
    let entry = |i: usize, j: usize| dot([&units[i.min(j)], &images[i.max(j)]]);
    let projected = (0..units.len()).map(|i| (0..units.len()).map(|j| entry(i, j)).collect()).collect();
    eigen(projected)
        .into_iter()
        .take(count)
        .map(|(value, weights)| (value, combine(&weights, &units)))
        .collect()
}
