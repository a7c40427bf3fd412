# Sparse matrices whose entries may depend on parameters. Rows and columns count from 0, and repeats add up.

sparse <- function(values, rows, columns, shape) {
  structure(list(values = values, rows = rows, columns = columns, shape = shape), class = "otolith_sparse")
}

is_sparse <- function(x) {
  inherits(x, "otolith_sparse") || (isS4(x) && inherits(x, "sparseMatrix"))
}

from_matrix_package <- function(x) {
  # A symmetric or triangular matrix stores only some of its entries; its product with the identity has all.
  whole <- Matrix::sparseMatrix(seq_len(nrow(x)), seq_len(nrow(x)), x = 1) %*% x
  own <- Matrix::mat2triplet(whole)
  sparse(own$x, own$i - 1, own$j - 1, dim(x))
}

sparse_sum <- function(a, b) {
  if (any(a$shape != b$shape)) refuse("non-conformable arrays")
  sparse(traced(c(unclass(a$values), unclass(b$values))), c(a$rows, b$rows), c(a$columns, b$columns), a$shape)
}

sparse_arithmetic <- function(operator, e1, e2) {
  if (all(is_sparse(e1), is_sparse(e2), operator %in% c("+", "-"))) {
    return(sparse_sum(AD(e1), if (operator == "-") -1 * AD(e2) else AD(e2)))
  }
  own <- AD(if (is_sparse(e1)) e1 else e2)
  number <- if (is_sparse(e1)) e2 else e1
  if (length(number) != 1 || !operator %in% c("*", if (is_sparse(e1)) "/")) {
    refuse("a sparse matrix can be added to another, or multiplied or divided by one number")
  }
  own$values <- record(operator, own$values, number)
  own
}

sparse_product <- function(x, y) {
  if (NROW(y) != x$shape[2] || NCOL(y) != 1) refuse("a sparse matrix multiplies one vector, as long as its rows")
  terms <- record("*", x$values, y[x$columns + 1])
  shaped(record("sum_by", terms, sizes = c(x$shape[1], x$rows)), x$shape[1])
}

sparse_sizes <- function(x) {
  if (x$shape[1] != x$shape[2]) refuse("a square matrix is needed")
  c(x$shape[1], x$rows, x$columns)
}

#' @rawNamespace S3method(Ops, otolith_sparse, Ops.otolith_ad)
#' @export
dim.otolith_sparse <- function(x) x$shape

#' @export
t.otolith_sparse <- function(x) sparse(x$values, x$columns, x$rows, rev(x$shape))

#' @export
solve.otolith_sparse <- function(a, b, ...) record("sparse_solve", a$values, b, sizes = sparse_sizes(a))

#' @export
determinant.otolith_sparse <- function(x, logarithm = TRUE, ...) {
  modulus <- record("sparse_log_determinant", x$values, sizes = sparse_sizes(x))
  list(modulus = if (logarithm) modulus else exp(modulus), sign = 1)
}
