//! Vectors and matrices of floats. A matrix is its columns, one after another.

use crate::ir::{Arithmetic, Number};

/// Arithmetic that fuses each product into its sum, unless the shader forbids that.
#[derive(Clone, Copy)]
pub struct Algebra<'a> {
    pub m: Arithmetic<'a>,
    pub fused: bool,
}

impl Algebra<'_> {
    pub fn mul_add(self, x: Number, y: Number, z: Number) -> Number {
        if self.fused { self.m.fma(x, y, z) } else { self.m.add(self.m.mul(x, y), z) }
    }

    /// `z - x * y`
    pub fn mul_sub(self, x: Number, y: Number, z: Number) -> Number {
        if self.fused { self.m.fnma(x, y, z) } else { self.m.sub(z, self.m.mul(x, y)) }
    }

    pub fn sum_of_products(self, mut pairs: impl Iterator<Item = (Number, Number)>) -> Number {
        let first = pairs.next().map_or(self.m.constant(0.0), |(x, y)| self.m.mul(x, y));
        pairs.fold(first, |sum, (x, y)| self.mul_add(x, y, sum))
    }

    pub fn dot(self, x: &[Number], y: &[Number]) -> Number {
        self.sum_of_products(x.iter().copied().zip(y.iter().copied()))
    }

    pub fn length(self, x: &[Number]) -> Number {
        if let [x] = *x { self.m.abs(x) } else { self.m.sqrt(self.dot(x, x)) }
    }

    /// The product of matrices, of which `left` has `inner` columns and `right` as many rows.
    pub fn product(self, left: &[Number], right: &[Number], inner: usize) -> impl Iterator<Item = Number> {
        let rows = left.len() / inner;
        right.chunks_exact(inner).flat_map(move |column| {
            (0..rows).map(move |row| self.sum_of_products((0..inner).map(|k| (left[k * rows + row], column[k]))))
        })
    }

    /// The determinant of a matrix of `n` columns and rows, from 2 to 4.
    pub fn determinant(self, matrix: &[Number], n: usize) -> Number {
        self.minor(matrix, n, (1 << n) - 1, (1 << n) - 1)
    }

    pub fn inverse(self, matrix: &[Number], n: usize) -> impl Iterator<Item = Number> {
        let (m, all) = (self.m, (1 << n) - 1);
        let scale = m.div(m.constant(1.0), self.determinant(matrix, n));
        (0..n * n).map(move |index| {
            let (column, row) = (index / n, index % n);
            let minor = self.minor(matrix, n, all & !(1 << row), all & !(1 << column));
            m.mul(minor, if (column + row) % 2 == 0 { scale } else { m.neg(scale) })
        })
    }

    /// The determinant of the columns and rows whose bits are set. Minors that repeat are shared by the compiler.
    fn minor(self, matrix: &[Number], n: usize, columns: u32, rows: u32) -> Number {
        let column = columns.trailing_zeros() as usize;
        if columns.is_power_of_two() {
            return matrix[column * n + rows.trailing_zeros() as usize];
        }
        let mut sum = self.m.constant(0.0);
        for (term, row) in (0..n).filter(|row| rows >> row & 1 == 1).enumerate() {
            let (x, y) = (matrix[column * n + row], self.minor(matrix, n, columns & (columns - 1), rows & !(1 << row)));
            sum = match term {
                0 => self.m.mul(x, y),
                2 => self.mul_add(x, y, sum),
                _ => self.mul_sub(x, y, sum),
            };
        }
        sum
    }
}
