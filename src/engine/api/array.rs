//! Dense vectors, matrices and arrays of any rank.

use crate::ad::linear::Analysis;
use crate::ad::{Call, Real};
use std::ops::{Add, Deref, DerefMut, Div, Index, IndexMut, Mul, Sub};

/// An array of any rank, stored with its last index fastest: a matrix by rows. It derefs to its elements.
///
/// Data are an `Array<f64>`, and [`Array::lift`] makes a model's numbers of them. Arithmetic is by element. A shape that
/// does not fit is a mistake in the model's code, and panics.
///
/// ```
/// use otolith::Array;
///
/// let a = Array::new(&[2, 2], vec![2.0, 1.0, 1.0, 3.0]);
/// let x = a.solve(&Array::from(vec![3.0, 4.0]));
/// assert!((x[[0]] - 1.0f64).abs() < 1e-12 && (a.log_determinant() - 5f64.ln()).abs() < 1e-12);
/// assert_eq!((&a * 2.0)[[1, 1]], 6.0);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Array<N> {
    shape: Vec<usize>,
    elements: Vec<N>,
}

impl<N: Copy> Array<N> {
    /// From a shape, and as many elements as that holds.
    #[track_caller]
    pub fn new(shape: &[usize], elements: Vec<N>) -> Self {
        assert_eq!(
            shape.iter().product::<usize>(),
            elements.len(),
            "the shape {shape:?} must hold all the elements"
        );
        Array { shape: shape.into(), elements }
    }

    /// From a function of the indices.
    pub fn from_fn<const RANK: usize>(
        shape: [usize; RANK],
        mut element: impl FnMut([usize; RANK]) -> N,
    ) -> Self {
        let indices = |k: usize| {
            std::array::from_fn(|axis| k / shape[axis + 1..].iter().product::<usize>() % shape[axis])
        };
        Array::new(&shape, (0..shape.iter().product()).map(|k| element(indices(k))).collect())
    }

    /// Its length along each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The elements whose first index is this: of a matrix, a row.
    pub fn row(&self, index: usize) -> &[N] {
        let width: usize = self.shape[1..].iter().product();
        &self.elements[index * width..][..width]
    }

    /// Applies a function to each element.
    pub fn map<M>(&self, function: impl FnMut(N) -> M) -> Array<M> {
        Array { shape: self.shape.clone(), elements: self.elements.iter().copied().map(function).collect() }
    }

    /// The rows and the columns of a matrix. A vector is one column.
    #[track_caller]
    fn sides(&self) -> [usize; 2] {
        match self.shape[..] {
            [rows] => [rows, 1],
            [rows, columns] => [rows, columns],
            _ => panic!("an array of the shape {:?} is no matrix", self.shape),
        }
    }

    #[track_caller]
    pub(super) fn side(&self) -> usize {
        let [rows, columns] = self.sides();
        assert_eq!(rows, columns, "the matrix must be square");
        rows
    }

    /// The transpose of a matrix.
    #[track_caller]
    pub fn transpose(&self) -> Self {
        let [rows, columns] = self.sides();
        Array::from_fn([columns, rows], |[j, i]| self.elements[i * columns + j])
    }

    #[track_caller]
    fn place(&self, indices: &[usize]) -> usize {
        let fits = indices.len() == self.shape.len()
            && indices.iter().zip(&self.shape).all(|(index, len)| index < len);
        assert!(fits, "the indices {indices:?} are outside the shape {:?}", self.shape);
        indices.iter().zip(&self.shape).fold(0, |place, (index, len)| place * len + index)
    }
}

impl Array<f64> {
    /// The same data, as a model's numbers.
    pub fn lift<N: Real>(&self) -> Array<N> {
        self.map(N::from)
    }
}

impl<N: Real> Array<N> {
    /// The matrix product, with a matrix or a vector.
    #[track_caller]
    pub fn times(&self, right: &Array<N>) -> Array<N> {
        let ([rows, inner], [height, columns]) = (self.sides(), right.sides());
        assert_eq!(inner, height, "the left matrix needs a column for each row of the right one");
        let elements = match rows * inner * columns {
            0 => vec![N::from(0.0); rows * columns],
            _ => N::call(&Call::Product([rows, inner, columns]), &[&**self, &**right].concat()),
        };
        Array::new(&[rows, columns][..right.shape.len()], elements)
    }

    /// The inverse, and the logarithm of the determinant's size.
    #[track_caller]
    pub(super) fn inverted(&self, pattern: Option<std::sync::Arc<Analysis>>) -> (Array<N>, N) {
        let mut results = if self.is_empty() {
            vec![N::from(0.0)]
        } else {
            N::call(&Call::Inverse(self.side(), pattern.map(|own| own as _)), self)
        };
        let log_determinant = results.pop().expect("it follows the inverse");
        (Array::new(&self.shape, results), log_determinant)
    }

    /// The inverse of a square matrix.
    #[track_caller]
    pub fn inverse(&self) -> Array<N> {
        self.inverted(None).0
    }

    /// The logarithm of the size of a square matrix's determinant.
    #[track_caller]
    pub fn log_determinant(&self) -> N {
        self.inverted(None).1
    }

    /// The x that this square matrix takes to `right`, which is a vector or a matrix.
    #[track_caller]
    pub fn solve(&self, right: &Array<N>) -> Array<N> {
        self.inverse().times(right)
    }

    /// The lower triangular L for which L L' is this matrix, from its lower triangle. NaN unless it is positive definite.
    #[track_caller]
    pub fn cholesky(&self) -> Array<N> {
        Array::new(&self.shape, N::call(&Call::Cholesky(self.side()), self))
    }
}

impl<N> From<Vec<N>> for Array<N> {
    fn from(elements: Vec<N>) -> Self {
        Array { shape: vec![elements.len()], elements }
    }
}

impl<N> Deref for Array<N> {
    type Target = [N];
    fn deref(&self) -> &[N] {
        &self.elements
    }
}

impl<N> DerefMut for Array<N> {
    fn deref_mut(&mut self) -> &mut [N] {
        &mut self.elements
    }
}

impl<N: Copy, const RANK: usize> Index<[usize; RANK]> for Array<N> {
    type Output = N;
    #[track_caller]
    fn index(&self, indices: [usize; RANK]) -> &N {
        &self.elements[self.place(&indices)]
    }
}

impl<N: Copy, const RANK: usize> IndexMut<[usize; RANK]> for Array<N> {
    #[track_caller]
    fn index_mut(&mut self, indices: [usize; RANK]) -> &mut N {
        let place = self.place(&indices);
        &mut self.elements[place]
    }
}

/// One index counts through all the elements.
impl<N> Index<usize> for Array<N> {
    type Output = N;
    fn index(&self, place: usize) -> &N {
        &self.elements[place]
    }
}

macro_rules! by_element {
    ($trait:ident $method:ident) => {
        by_element!($trait $method Array<N>);
        by_element!($trait $method &Array<N>);
    };
    ($trait:ident $method:ident $left:ty) => {
        impl<N: Real> $trait<N> for $left {
            type Output = Array<N>;
            fn $method(self, right: N) -> Array<N> {
                self.map(|left| left.$method(right))
            }
        }

        impl<N: Real> $trait<&Array<N>> for $left {
            type Output = Array<N>;
            #[track_caller]
            fn $method(self, right: &Array<N>) -> Array<N> {
                assert_eq!(self.shape, right.shape, "the arrays differ in shape");
                Array::new(&self.shape, self.iter().zip(right.iter()).map(|(&left, &right)| left.$method(right)).collect())
            }
        }

        impl<N: Real> $trait<Array<N>> for $left {
            type Output = Array<N>;
            #[track_caller]
            fn $method(self, right: Array<N>) -> Array<N> {
                self.$method(&right)
            }
        }
    };
}

by_element!(Add add);
by_element!(Sub sub);
by_element!(Mul mul);
by_element!(Div div);
