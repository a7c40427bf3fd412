# The numbers that a model's function is given. Each is a complex number that codes a plain or a recorded one, so
# base R indexes and reshapes them. The bridge refuses any that base R has computed with.

utils::globalVariables(".Generic")

traced <- function(x) {
  if (is.complex(x)) oldClass(x) <- "otolith_ad"
  x
}

any_traced <- function(...) {
  for (x in list(...)) if (is.complex(x)) return(TRUE)
  FALSE
}

node <- function(name, ..., sizes = NULL, parts = list()) {
  list(name = name, arguments = list(...), sizes = sizes, parts = parts)
}

record <- function(...) {
  own <- node(...)
  for (x in own$arguments) if (!is.atomic(x) || is.factor(x)) refuse("a model computes with numbers alone")
  traced(checked(.Call(C_bridge, "apply", own)))
}

# The result has the shape and the names of the first argument that is as long.
by_element <- function(name, ...) {
  found <- record(name, ...)
  for (x in list(...)) if (length(x) == length(found)) found <- shaped_as(found, x)
  found
}

shaped_as <- function(found, x) {
  if (is.null(dim(found))) {
    if (!is.null(dim(x))) attributes(found) <- list(dim = dim(x), dimnames = dimnames(x), class = oldClass(found))
    if (is.null(names(found))) names(found) <- names(x)
  } else if (!is.null(dim(x)) && !identical(dim(x), dim(found))) {
    refuse("non-conformable arrays")
  }
  found
}

unsupported <- function(name) {
  refuse("`", name, "` cannot be recorded for a number that depends on a parameter")
}

#' @export
Ops.otolith_ad <- function(e1, e2) {
  if (missing(e2)) {
    return(if (.Generic == "+") e1 else by_element(if (.Generic == "-") "negative" else "!", e1))
  }
  if (is_sparse(e1) || is_sparse(e2)) {
    return(sparse_arithmetic(.Generic, e1, e2))
  }
  switch(.Generic,
    "%/%" = floor(e1 / e2),
    "%%" = e1 - e2 * floor(e1 / e2),
    by_element(.Generic, e1, e2)
  )
}

#' @export
Math.otolith_ad <- function(x, ...) {
  switch(.Generic,
    log = if (...length() == 0) by_element("log", x) else by_element("log", x) / log(..1),
    log2 = log(x) / log(2),
    log10 = log(x) / log(10),
    gamma = exp(lgamma(x)),
    cumsum = ,
    cumprod = stats::setNames(record(.Generic, x, sizes = 1), names(x)),
    cummax = ,
    cummin = unsupported(.Generic),
    by_element(.Generic, x)
  )
}

#' @export
Summary.otolith_ad <- function(..., na.rm = FALSE) { # nolint: object_name_linter.
  x <- unlist(list(...))
  if (na.rm) x <- x[!is.na(traced(x))]
  record(.Generic, x, sizes = 1)
}

#' @export
Complex.otolith_ad <- function(z) unsupported(.Generic)

#' @export
`[.otolith_ad` <- function(x, ...) traced(NextMethod())

#' @export
`[[.otolith_ad` <- function(x, ...) traced(NextMethod())

#' @export
c.otolith_ad <- function(...) traced(NextMethod())

#' @export
rep.otolith_ad <- function(x, ...) traced(NextMethod())

#' @export
aperm.otolith_ad <- function(a, ...) traced(NextMethod())

#' @export
as.list.otolith_ad <- function(x, ...) lapply(unclass(x), traced)

#' @export
mean.otolith_ad <- function(x, trim = 0, na.rm = FALSE, ...) { # nolint: object_name_linter.
  if (trim != 0) unsupported("trim")
  if (na.rm) x <- x[!is.na(x)]
  sum(x) / length(x)
}

#' @export
diff.otolith_ad <- function(x, lag = 1, differences = 1, ...) {
  rows <- function(k) if (is.matrix(x)) x[k, , drop = FALSE] else x[k]
  for (k in seq_len(differences)) x <- rows(-seq_len(lag)) - rows(seq_len(max(NROW(x) - lag, 0)))
  x
}

#' @export
is.na.otolith_ad <- function(x) is.na(Re(unclass(x))) & !is.nan(Re(unclass(x)))

#' @export
is.nan.otolith_ad <- function(x) is.na(x)

#' @export
anyNA.otolith_ad <- function(x, recursive = FALSE) any(is.na(x))

#' @export
is.finite.otolith_ad <- function(x) abs(x) < Inf

#' @export
is.infinite.otolith_ad <- function(x) abs(x) > .Machine$double.xmax

#' @export
is.numeric.otolith_ad <- function(x) TRUE

#' @export
as.double.otolith_ad <- function(x, ...) traced(as.vector(unclass(x)))

#' @export
as.integer.otolith_ad <- function(x, ...) unsupported("as.integer")

#' @export
as.logical.otolith_ad <- function(x, ...) unsupported("as.logical")

#' @export
xtfrm.otolith_ad <- function(x) unsupported("sort")

#' @export
print.otolith_ad <- function(x, ...) {
  values <- checked(.Call(C_bridge, "values", list(numbers = x)))
  attributes(values) <- attributes(unclass(x))
  cat("Recorded numbers, at the starting values:\n")
  print(values, ...)
  invisible(x)
}

# The bridge takes matrices by rows.
by_rows <- function(x) {
  if (length(dim(x)) > 2) refuse("a vector or a matrix is needed")
  if (is.matrix(x)) t(x) else x
}

shaped <- function(x, rows) traced(matrix(x, rows, byrow = TRUE))

square <- function(x) {
  if (NROW(x) != NCOL(x)) refuse("a square matrix is needed")
  by_rows(x)
}

product <- function(x, y) {
  if (is_sparse(x)) {
    return(sparse_product(AD(x), y))
  }
  if (!is.matrix(x)) x <- shaped(x, if (length(x) == NROW(y)) 1 else length(x))
  if (!is.matrix(y)) y <- shaped(y, if (length(y) == ncol(x)) length(y) else 1)
  if (ncol(x) != nrow(y)) refuse("non-conformable arguments")
  own <- shaped(record("product", by_rows(x), by_rows(y), sizes = c(dim(x), ncol(y))), nrow(x))
  if (!is.null(c(rownames(x), colnames(y)))) dimnames(own) <- list(rownames(x), colnames(y))
  own
}

#' @export
solve.otolith_ad <- function(a, b, ...) {
  inverse <- shaped(record("inverse", square(a)), NROW(a))
  if (missing(b)) inverse else if (is.matrix(b)) product(inverse, b) else product(inverse, b)[, 1]
}

#' @export
chol.otolith_ad <- function(x, ...) t(shaped(record("cholesky", square(t(x))), NROW(x)))

#' @export
determinant.otolith_ad <- function(x, logarithm = TRUE, ...) {
  modulus <- record("log_determinant", square(x))
  list(modulus = if (logarithm) modulus else exp(modulus), sign = NA)
}
