//! The one check of every hand-written derivative: the tape against num-dual.

use super::columns::BLOCK;
use super::dual::Dual;
use super::{Compiled, Curved, Dual64, HyperDual64, Real, Stage, Sweep, Tape};
use num_dual::HyperHyperDual64;
use rand::{RngExt, SeedableRng};

/// A function from numbers to numbers, generic over their type.
pub(crate) trait Function {
    fn call<N: Real>(&self, x: &[N]) -> Vec<N>;
}

/// Checks the value and three orders of derivatives of `$body`, at random `$x` of this length in (0.2, 2).
macro_rules! check {
    ($len:expr, |$x:ident| $body:expr) => {{
        struct Case;
        impl $crate::ad::harness::Function for Case {
            fn call<N: $crate::ad::Real>(&self, $x: &[N]) -> Vec<N> {
                $body.to_vec()
            }
        }
        $crate::ad::harness::compare(&Case, $len, stringify!($body));
    }};
}
pub(crate) use check;

/// One number from all the results, curved so that every adjoint's seed has a derivative.
fn reduce<N: Real>(function: &impl Function, x: &[N]) -> N {
    let results = function.call(x).into_iter().zip(1..);
    results.fold(N::from(0.0), |total, (y, k)| total + (y + y.square() * 0.1) / f64::from(k))
}

/// On few threads each arena takes several groups of columns.
fn on_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

/// Records at one point, and replays at two others, with the columns forward and then backward.
/// The Jacobian is that of every result.
pub(crate) fn compare(function: &impl Function, len: usize, name: &str) {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(len as u64);
    let mut draw = || -> Vec<f64> { (0..len).map(|_| random.random_range(0.2..2.0)).collect() };
    let near = |what: &str, ours: f64, exact: f64| assert_near(name, what, ours, exact);
    third_order(function, [draw(), draw(), draw(), draw()], name);
    let tape = Tape::record(&draw(), |x| [vec![reduce(function, x)], function.call(x)].concat());
    let mut sweep = Sweep::new(&tape);
    for (x, order) in [(draw(), (0..len).collect::<Vec<_>>()), (draw(), (0..len).rev().collect())] {
        sweep.forward(&tape, &x);
        assert!(sweep.holds(&tape));
        near("the value", sweep.output(&tape, 0), reduce(function, &x));
        let columns = || (sweep.hessian(&tape, &order), sweep.jacobian(&tape, &order).collect::<Vec<_>>());
        let (hessian, jacobian) = on_threads(1, columns);
        assert!(on_threads(2, columns) == (hessian.clone(), jacobian.clone()), "{name}: threads matter");
        let tangent = |output: usize, input: usize| {
            let found = jacobian[output / BLOCK].iter().find(|entry| entry.0 == input);
            found.map_or(0.0, |(_, slopes)| slopes[output % BLOCK])
        };
        let gradient = sweep.reverse(&tape, 0);
        let unit = |i: usize, j: usize| f64::from(u8::from(i == j));
        for i in 0..len {
            let duals: Vec<_> = (0..len).map(|k| Dual64::new(x[k], unit(i, k))).collect();
            let exact = reduce(function, &duals).eps;
            near("an adjoint", gradient[i], exact);
            near("a tangent", tangent(0, i), exact);
            for (result, output) in function.call(&duals).into_iter().zip(1..) {
                near("a result's tangent", tangent(output, i), result.eps);
            }
            for j in 0..=i {
                let duals: Vec<_> =
                    (0..len).map(|k| HyperDual64::new(x[k], unit(i, k), unit(j, k), 0.0)).collect();
                near("a second derivative", hessian[(i, j)], reduce(function, &duals).eps1eps2);
            }
        }
    }
}

fn assert_near(name: &str, what: &str, ours: f64, exact: f64) {
    assert!((ours - exact).abs() <= 1e-10 * exact.abs().max(1.0), "{name}: {what} is {ours}, not {exact}");
}

/// What Laplace's approximation takes, along the directions a and b: by sweeps over the array nodes, and by the
/// compiled program with all, half and none of the inputs random.
fn third_order(function: &impl Function, [recorded, x, a, b]: [Vec<f64>; 4], name: &str) {
    let (len, near) = (x.len(), |what: &str, ours: f64, exact: f64| assert_near(name, what, ours, exact));
    let along = |i: usize, first: &[f64], second: &[f64]| {
        let dual = |k: usize| {
            Dual(HyperHyperDual64::new(x[k], f64::from(i == k), first[k], second[k], 0.0, 0.0, 0.0, 0.0))
        };
        reduce(function, &Vec::from_iter((0..len).map(dual))).0
    };
    let tape = Tape::record(&recorded, |x| vec![reduce(function, x)]);
    let (mut sweep, mut jets) =
        (Sweep::<Curved>::new(&tape), Vec::from_iter(x.iter().map(|&x| Curved::from(x))));
    (0..len).for_each(|k| (jets[k].jet.slopes[3], jets[k].curvature) = (a[k], b[k]));
    sweep.forward(&tape, &jets);
    for (i, own) in sweep.reverse(&tape, 0).iter().enumerate() {
        near(
            "a third derivative",
            own.curvature,
            0.5 * along(i, &a, &a).eps1eps2eps3 + along(i, &b, &b).eps1eps2,
        );
    }
    for fixed in [0, len / 2, len] {
        let mut compiled =
            Compiled::new(Tape::record_expanding(&recorded, fixed, |x| vec![reduce(function, x)]), fixed);
        [Stage::Fixed, Stage::Value, Stage::Gradient, Stage::Hessian]
            .into_iter()
            .for_each(|stage| compiled.run(stage, &x));
        let [a, b] = [&a, &b].map(|own| [&vec![0.0; fixed], &own[fixed..]].concat());
        let weight = |&[i, j]: &[u32; 2]| {
            a[fixed + i as usize] * a[fixed + j as usize] * if i == j { 1.0 } else { 2.0 }
        };
        let (weights, exact) = (Vec::from_iter(compiled.pattern().iter().map(weight)), along(0, &a, &a));
        let total = |stage, weights: &[f64]| {
            compiled.results(stage).zip(weights).map(|(own, weight)| own * weight).sum()
        };
        near("a compiled value", total(Stage::Value, &[1.0]), exact.re);
        near("a compiled gradient", total(Stage::Gradient, &a[fixed..]), exact.eps2);
        near("a compiled Hessian", total(Stage::Hessian, &weights), exact.eps2eps3);
        compiled.seed(Stage::Value, [1.0]);
        compiled.seed(Stage::Gradient, b[fixed..].to_vec());
        compiled.seed(Stage::Hessian, weights);
        compiled.reverse(Stage::Hessian, Stage::Fixed);
        for (i, own) in compiled.take(0..len).into_iter().enumerate() {
            let exact = along(i, &a, &a);
            near("a compiled adjoint", own, exact.eps1 + along(i, &b, &b).eps1eps2 + exact.eps1eps2eps3);
        }
    }
}

mod tests {
    use crate::ad::linear::{Analysis, nodes};
    use crate::ad::rules::*;
    use crate::ad::{Array, Matrix, Real, Sweep, Tape, Var, dot, map, sum};

    #[test]
    fn scalar_nodes() {
        check!(2, |x| [x[0] + x[1], x[0] - x[1], x[0] * x[1], x[0] / x[1], -x[0], x[0] * x[0]]);
        check!(2, |x| [x[0].exp(), x[0].ln(), x[1].sqrt(), x[0].positive_power(x[1]), x[0].normal_cdf()]);
        check!(2, |x| [x[0].ln_gamma(), x[0].max(x[1]), x[0].min(x[1]), x[1] * 1.0 + 0.0]);
    }

    #[test]
    fn special_functions() {
        check!(2, |x| [
            x[0].sin(),
            x[1].cos(),
            (x[0] * 0.4).asin(),
            x[1].atan(),
            x[0].tanh(),
            x[1].ln_1p(),
            x[0].exp_m1()
        ]);
        check!(2, |x| [
            (x[0] * 3.0).floor() * x[1],
            (x[0] - x[1]).step() * x[0],
            (-x[0]).powi(3),
            x[1].powi(-2)
        ]);
        check!(2, |x| [2.0 - x[0], 3.0 / x[1], x[0].exp().ln(), (x[1].exp() * 2.0).inverse()]);
        check!(2, |x| N::apply(crate::ad::matern::Matern([0.0, 0.01, 1.0, 9.0].into()), [x]));
    }

    #[test]
    fn linear_algebra_nodes() {
        /// A large diagonal makes it positive definite.
        fn dense<N: Real>(x: &[N]) -> Vec<N> {
            x.iter().enumerate().map(|(k, &x)| if k % 5 == 0 { x + 7.0 } else { x }).collect()
        }
        fn sparse<N: Real>(x: &[N]) -> Vec<N> {
            x.iter().enumerate().map(|(k, &x)| if k < 4 { x + 7.0 } else { x }).collect()
        }
        fn ring() -> std::sync::Arc<Analysis> {
            Analysis::new(4, vec![[0, 0], [1, 1], [2, 2], [3, 3], [1, 0], [2, 1], [3, 2], [3, 0]])
        }
        check!(16, |x| N::apply(nodes::Inverse(4, None), [&dense(x)]));
        check!(16, |x| N::apply(nodes::Inverse(4, Some(Analysis::dense(4))), [&dense(x)]));
        check!(16, |x| N::apply(nodes::Cholesky(4), [&dense(x)]));
        check!(8, |x| N::apply(nodes::LogDeterminant(ring()), [&sparse(x)]));
        check!(12, |x| N::apply(nodes::Solve(ring()), [&sparse(x)]));
    }

    #[test]
    fn elementwise_nodes() {
        check!(14, |x| (Array::from(&x[..7]) + &x[7..]) * x[3] / &x[2..9] - &x[1..8]);
        check!(14, |x| map(Larger, [&x[..7], &x[7..]]));
        check!(7, |x| map(Multiply, [x, x]).exp().ln().map(Sqrt).map(Decay(0.3)));
        check!(7, |x| Array::from(x).map(InverseLogit).map(NormalCdf).map(LnGamma(0)));
    }

    #[test]
    fn reductions_and_gathers() {
        check!(21, |x| [sum(x), dot([&x[..7], &x[3..10]]), dot([&x[..7], &x[7..14], &x[14..]])]);
        check!(9, |x| [Array::from(x).largest()]);
        check!(4, |x| Array(vec![x[2], x[2], N::from(3.0), x[0], x[1], x[1], x[3]]).exp());
    }

    #[test]
    fn matrix_nodes() {
        fn pair<N: Real>(x: &[N]) -> (Matrix<N>, Matrix<N>) {
            (Matrix::new(7, x[..14].into()), Matrix::new(7, x[14..28].into()))
        }
        const PAIRS: [[usize; 2]; 3] = [[0, 1], [1, 1], [0, 0]];
        check!(31, |x| pair(x).0.blend(2, PAIRS.into(), &x[28..]).cells);
        check!(28, |x| pair(x).0.row_dots(&pair(x).1, PAIRS.into()));
        check!(28, |x| pair(x).0.row_shares(&pair(x).1, PAIRS.into()).cells);
        check!(28, |x| pair(x).0.row_maxima());
        check!(28, |x| pair(x).0.floored_row_shares(&pair(x).1, PAIRS.into(), 0.5).transposed().cells);
        check!(20, |x| Array::from(x).regrouped(7, (0..20).map(|k| k / 6 + k % 2 * 3).collect()));
        check!(36, |x| Matrix::new(3, x[..15].into()).times(&Matrix::new(7, x[15..].into())).cells);
        check!(28, |x| Matrix::new(2, x[..10].into()).times(&Matrix::new(9, x[10..].into())).cells);
        // The right factor is estimated first, and then is constant.
        check!(55, |x| Matrix::new(5, x[30..].into()).times(&Matrix::new(6, x[..30].into())).cells);
        check!(25, |x| Matrix::new(5, x.into())
            .times(&Matrix::new(13, (0..65).map(|k| N::from(f64::from(k % 7))).collect()))
            .cells);
    }

    #[test]
    fn the_product_matches_nalgebra() {
        let cells: Vec<f64> = (0..168).map(|k| f64::from(k * k % 13)).collect();
        let (a, b) = (&cells[..35], &cells[35..]);
        let ours = Matrix::new(7, a.into()).times(&Matrix::new(19, b.into()));
        let exact = nalgebra::DMatrix::from_row_slice(5, 7, a) * nalgebra::DMatrix::from_row_slice(7, 19, b);
        assert_eq!(*ours.cells, *exact.transpose().as_slice());
    }

    #[test]
    fn constants_and_unused_results_leave_no_node() {
        let tape = Tape::record(&[1.0], |x| {
            let _unused = x[0].exp();
            vec![x[0] * sum(&Array::<Var>::constants(&[1.0, 2.0, 3.0]).exp())]
        });
        assert_eq!(tape.size().0, 1);
    }

    #[test]
    fn nodes_share_their_constants() {
        fn twice<N: Real>(x: &[N]) -> [N; 2] {
            let weights = Array::constants(&[1.0, 2.0, 3.0]);
            [dot([x, &weights]), dot([x, &weights, &weights])]
        }
        check!(3, |x| twice(x));
        // The inputs, the results and two copies of the weights, since one node reads both.
        assert_eq!(Tape::record(&[1.0; 3], |x| twice(x).into()).size().1, 3 + 2 + 2 * 3);
    }

    /// Each row depends on the first inputs and on a few of its own, so later sweeps move few rows.
    #[test]
    fn sweeps_that_move_some_rows() {
        fn chain<N: Real>(x: &[N]) -> Vec<N> {
            let (table, rows) = (Matrix::new(4, x[..8].into()), Matrix::new(4, Array::from(&x[8..]).exp()));
            let pairs = || (0..8).map(|row| [row, row % 2]).collect::<Vec<_>>();
            let links = (0..7).flat_map(|row| [[row, row], [row, row + 1]]).chain([[7, 7]]).collect();
            let weights: Vec<N> = (0..15).map(|link| x[8 + 2 * link]).collect();
            let mixed = rows.blend(8, links, &weights);
            let shares = mixed.row_shares(&table, pairs()).times(&Matrix::new(2, table.cells.clone()));
            let shifted: Array<N> = [N::from(2.0)].into_iter().chain(x[9..].iter().copied()).collect();
            [shares.cells, mixed.row_dots(&table, pairs()).ln(), mixed.row_maxima(), shifted / &mixed.cells]
                .iter()
                .flat_map(|part| part.to_vec())
                .collect()
        }
        check!(40, |x| chain(x));
    }

    /// Past 64 groups of columns, neighbours share a mark.
    #[test]
    fn a_large_hessian_has_the_same_bits_on_any_threads() {
        let x: Vec<f64> = (0..601).map(|k| 1.0 + f64::from(k % 17) / 7.0).collect();
        let tape = Tape::record(&x, |x| vec![dot([&(Array::from(&x[..600]) * &x[1..]).exp(), &x[1..]])]);
        let on = |threads| {
            super::on_threads(threads, || Sweep::new(&tape).hessian(&tape, &Vec::from_iter(0..601)))
        };
        let hessian = on(1);
        assert_eq!(hessian.map(f64::to_bits), on(3).map(f64::to_bits));
        // With a term b exp(a b) for each pair of neighbours.
        for (k, (&a, &b)) in x.iter().zip(&x[1..]).enumerate() {
            let exact = (2.0 + a * b) * b * libm::exp(a * b);
            assert!((hessian[(k, k + 1)] / exact - 1.0).abs() < 1e-12);
        }
        assert_eq!(hessian.iter().filter(|&&entry| entry != 0.0).count(), 601 + 2 * 600);
    }

    #[test]
    fn an_input_a_constant_and_the_root_of_nothing_have_their_slopes() {
        let tape =
            Tape::record(&[2.0, 3.0], |x| vec![x[1], Var::from(5.0), x[0] * 4.0 + (x[1] * 0.0).sqrt()]);
        let jacobian = Sweep::new(&tape).jacobian(&tape, &[0, 1]).flatten();
        let slopes: Vec<_> = jacobian.map(|(input, slopes)| (input, slopes[..3].to_vec())).collect();
        assert_eq!(slopes, [(0, vec![0.0, 0.0, 4.0]), (1, vec![1.0, 0.0, 0.0])]);
    }

    #[test]
    fn a_replay_notices_another_branch_or_a_plain_value() {
        let holds_at = |tape: &Tape, x: f64| {
            let mut sweep = Sweep::new(tape);
            sweep.forward(tape, &[x]);
            sweep.holds(tape)
        };
        let branching = Tape::record(&[1.0], |x| vec![if x[0] < Var::from(2.0) { x[0] } else { -x[0] }]);
        assert!(holds_at(&branching, 1.5) && !holds_at(&branching, 2.5));
        let peeking = Tape::record(&[1.0], |x| vec![x[0] * x[0].value()]);
        assert!(holds_at(&peeking, 1.0) && !holds_at(&peeking, 1.5));
    }
}
