//! The one check of every hand-written derivative: the tape against num-dual.

use super::{Real, Sweep, Tape};
use num_dual::{Dual64, HyperDual64};
use rand::{RngExt, SeedableRng};

/// A function from numbers to numbers, generic over their type.
pub(crate) trait Function {
    fn call<N: Real>(&self, x: &[N]) -> Vec<N>;
}

/// Checks the value, gradient and Hessian of `$body`, at random `$x` of this length in (0.2, 2).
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

/// Records at one point, and replays twice at others.
pub(crate) fn compare(function: &impl Function, len: usize, name: &str) {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(len as u64);
    let mut draw = || -> Vec<f64> { (0..len).map(|_| random.random_range(0.2..2.0)).collect() };
    let near = |what: &str, ours: f64, exact: f64| {
        assert!(
            (ours - exact).abs() <= 1e-10 * exact.abs().max(1.0),
            "{name}: {what} is {ours}, not {exact}"
        );
    };
    let tape = Tape::record(&draw(), |x| vec![reduce(function, x)]);
    let mut sweep = Sweep::new(&tape);
    for x in [draw(), draw()] {
        sweep.forward(&tape, &x);
        assert!(sweep.holds(&tape));
        near("the value", sweep.output(&tape, 0), reduce(function, &x));
        let (gradient, hessian, jacobian) = (sweep.reverse(&tape, 0), tape.hessian(&x), tape.jacobian(&x));
        let unit = |i: usize, j: usize| f64::from(u8::from(i == j));
        for i in 0..len {
            let duals: Vec<_> = (0..len).map(|k| Dual64::new(x[k], unit(i, k))).collect();
            let exact = reduce(function, &duals).eps;
            near("an adjoint", gradient[i], exact);
            near("a tangent", jacobian[(0, i)], exact);
            for j in 0..=i {
                let duals: Vec<_> =
                    (0..len).map(|k| HyperDual64::new(x[k], unit(i, k), unit(j, k), 0.0)).collect();
                near("a second derivative", hessian[(i, j)], reduce(function, &duals).eps1eps2);
            }
        }
    }
}

mod tests {
    use crate::ad::rules::*;
    use crate::ad::{Array, Matrix, Real, Sweep, Tape, Var, dot, map, sum};

    #[test]
    fn scalar_nodes() {
        check!(2, |x| [x[0] + x[1], x[0] - x[1], x[0] * x[1], x[0] / x[1], -x[0], x[0] * x[0]]);
        check!(2, |x| [x[0].exp(), x[0].ln(), x[1].sqrt(), x[0].power(x[1]), x[0].normal_cdf()]);
        check!(2, |x| [x[0].ln_gamma(), x[0].at_least(x[1]), x[0].at_most(x[1]), x[1] * 1.0 + 0.0]);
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
