//! Arrays of numbers, with elementwise arithmetic that the tape records whole.

use super::kernels::{self, Lanes, each_lane};
use super::real::Mark;
use super::{Operation, Part, Real, Rule, rules};
use std::borrow::Cow;
use std::ops::{Add, Deref, DerefMut, Div, Mul, Sub};

/// A row of numbers. In arithmetic, an array of one stands for that number at every position.
#[derive(Clone, Debug, Default)]
pub(crate) struct Array<N>(pub(crate) Vec<N>);

impl<N: Real> Array<N> {
    pub(crate) fn constants(values: &[f64]) -> Self {
        values.iter().map(|&value| N::from(value)).collect()
    }

    pub(crate) fn filled(value: N, len: usize) -> Self {
        Array(vec![value; len])
    }

    pub(crate) fn map(&self, rule: impl Rule<1>) -> Self {
        map(rule, [self])
    }

    pub(crate) fn exp(&self) -> Self {
        self.map(rules::Decay(-1.0))
    }

    pub(crate) fn ln(&self) -> Self {
        self.map(rules::Ln)
    }

    pub(crate) fn scale(&self, factor: f64) -> Self {
        self * N::from(factor)
    }

    /// The largest element. The array must not be empty.
    pub(crate) fn largest(&self) -> N {
        N::apply(super::rows::RowMaxima { rows: 1, width: self.len() }, [self])[0]
    }

    /// `len` totals. Each element goes to the one that its target names.
    pub(crate) fn regrouped(&self, len: usize, targets: Vec<u32>) -> Self {
        assert_eq!(self.len(), targets.len());
        Array(N::apply(super::rows::Regroup { len, targets }, [self]))
    }

    /// So many copies, end to end.
    pub(crate) fn repeated(&self, copies: usize) -> Self {
        Array(self.0.repeat(copies))
    }

    pub(crate) fn mean(&self) -> N {
        sum(self) / self.len() as f64
    }
}

impl<N> Deref for Array<N> {
    type Target = [N];
    fn deref(&self) -> &[N] {
        &self.0
    }
}

impl<N> DerefMut for Array<N> {
    fn deref_mut(&mut self) -> &mut [N] {
        &mut self.0
    }
}

impl<N: Copy> From<&[N]> for Array<N> {
    fn from(values: &[N]) -> Self {
        Array(values.to_vec())
    }
}

impl<N> FromIterator<N> for Array<N> {
    fn from_iter<I: IntoIterator<Item = N>>(values: I) -> Self {
        Array(values.into_iter().collect())
    }
}

/// What may stand on the right of an array in arithmetic.
pub(crate) trait Operand<N> {
    fn elements(&self) -> &[N];
}

impl<N: Real> Operand<N> for N {
    fn elements(&self) -> &[N] {
        std::slice::from_ref(self)
    }
}

impl<N> Operand<N> for Array<N> {
    fn elements(&self) -> &[N] {
        self
    }
}

impl<N> Operand<N> for &Array<N> {
    fn elements(&self) -> &[N] {
        self
    }
}

impl<N> Operand<N> for &[N] {
    fn elements(&self) -> &[N] {
        self
    }
}

macro_rules! operator {
    ($trait:ident $method:ident $rule:ident) => {
        operator!($trait $method $rule for Array<N>);
        operator!($trait $method $rule for &Array<N>);
    };
    ($trait:ident $method:ident $rule:ident for $left:ty) => {
        impl<N: Real, R: Operand<N>> $trait<R> for $left {
            type Output = Array<N>;
            fn $method(self, other: R) -> Array<N> {
                map(rules::$rule, [&self, other.elements()])
            }
        }
    };
}

operator!(Add add Add);
operator!(Sub sub Subtract);
operator!(Mul mul Multiply);
operator!(Div div Divide);

/// A rule applied at each position. The inputs have one length, or length 1.
pub(crate) fn map<N: Real, R: Rule<K>, const K: usize>(rule: R, inputs: [&[N]; K]) -> Array<N> {
    let Some(len) = inputs.iter().map(|input| input.len()).find(|&len| len != 1) else {
        return Array(vec![rule.value(inputs.map(|input| input[0]))]);
    };
    let inputs = inputs.map(|input| match input {
        [only] => Cow::Owned(vec![*only; len]),
        _ => Cow::Borrowed(input),
    });
    assert!(inputs.iter().all(|input| input.len() == len), "arrays differ in length");
    Array(N::apply(Map { rule, len }, inputs.each_ref().map(|input| &**input)))
}

struct Map<R> {
    rule: R,
    len: usize,
}

#[inline(always)]
fn elements<T: Real, const K: usize>(inputs: &[&[T]; K], at: usize) -> [T; K] {
    let mut x = [T::from(0.0); K];
    for k in 0..K {
        x[k] = inputs[k][at];
    }
    x
}

#[allow(clippy::needless_range_loop)]
impl<R: Rule<K>, const K: usize> Operation<K> for Map<R> {
    fn len(&self) -> usize {
        self.len
    }

    fn propagate(&self, inputs: [&[Mark]; K], results: &mut [Mark]) {
        for input in inputs {
            results.iter_mut().zip(input).for_each(|(result, mark)| *result |= mark);
        }
    }

    #[inline(always)]
    fn forward<T: Real>(&self, part: Part, mut inputs: [&[T]; K], output: &mut [T]) {
        let (rule, output) = (self.rule, &mut output[part.clone()]);
        for input in &mut inputs {
            *input = &input[part.start..][..output.len()];
        }
        for i in 0..output.len() {
            let x = elements(&inputs, i);
            output[i] = if R::IS_EXPONENTIAL { rule.exponent(x) } else { rule.value(x) };
            kernels::keep_loop_unless_packed::<T>();
        }
        if R::IS_EXPONENTIAL {
            T::exp_all(output);
        }
    }

    #[inline(always)]
    fn reverse<T: Real>(
        &self,
        part: Part,
        mut inputs: [&[T]; K],
        output: &[T],
        seed: &mut [T],
        mut adjoints: [&mut [T]; K],
    ) {
        let (rule, start, len) = (self.rule, part.start, part.len());
        let (output, seed) = (&output[start..][..len], &seed[start..][..len]);
        for k in 0..K {
            inputs[k] = &inputs[k][start..][..len];
            adjoints[k] = &mut std::mem::take(&mut adjoints[k])[start..][..len];
        }
        for i in 0..len {
            let pulled = rule.pull(elements(&inputs, i), output[i], seed[i]);
            for k in 0..K {
                adjoints[k][i] += pulled[k];
            }
            kernels::keep_loop_unless_packed::<T>();
        }
    }
}

/// The sum over positions of the product of up to three arrays of one length.
pub(crate) fn dot<N: Real, const K: usize>(arrays: [&[N]; K]) -> N {
    assert!(arrays.iter().all(|array| array.len() == arrays[0].len()), "arrays differ in length");
    match arrays[0] {
        [only] => arrays[1..].iter().fold(*only, |product, array| product * array[0]),
        // Plain numbers need no node, and so no vector for its one result.
        _ if N::PACKS => kernels::dot(arrays),
        _ => N::apply(Dot, arrays)[0],
    }
}

pub(crate) fn sum<N: Real>(array: &[N]) -> N {
    dot([array])
}

struct Dot;

impl<const K: usize> Operation<K> for Dot {
    fn len(&self) -> usize {
        1
    }

    #[inline(always)]
    fn forward<T: Real>(&self, _: Part, inputs: [&[T]; K], output: &mut [T]) {
        output[0] = kernels::dot(inputs);
    }

    #[inline(always)]
    fn reverse<T: Real>(&self, _: Part, inputs: [&[T]; K], _: &[T], seed: &mut [T], adjoints: [&mut [T]; K]) {
        let (seed, len) = (seed[0], inputs[0].len());
        for (k, adjoint) in adjoints.into_iter().enumerate() {
            let (a, b) = (inputs[(k + 1) % K], inputs[(k + 2) % K]);
            if K == 1 {
                each_lane!(len, [], [adjoint], (Lanes(*adjoint) + seed).store(adjoint));
            } else if K == 2 {
                kernels::axpy(seed, a, adjoint);
            } else {
                each_lane!(len, [a, b], [adjoint], (a * b * seed).add_to(adjoint));
            }
        }
    }
}
