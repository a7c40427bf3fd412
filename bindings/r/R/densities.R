unlogged <- function(density, log) {
  if (log) density else exp(density)
}

density_of <- function(family, log, ...) {
  unlogged(by_element(family, ...), log)
}

rows_of <- function(x) if (is.matrix(x)) nrow(x) else 1

composition <- function(name, log, x, parameters, ...) {
  each <- if (is.matrix(parameters)) by_rows(parameters) else rep(parameters, rows_of(x))
  unlogged(record(name, by_rows(x), each, sizes = rows_of(x), ...), log)
}

#' Further densities
#'
#' These add to R's own densities, which [a model's function][otolith_model()] can also use. They take plain numbers
#' too. Those of a composition take a vector, or a matrix with a row for each.
#'
#' @param x The observations.
#' @param mu,lambda The mean.
#' @param phi,p The Tweedie's variance is `phi * mu^p`, for a power between 1 and 2.
#' @param log Whether to give the logarithm.
#' @return The densities.
#' @examples
#' dtweedie(1, mu = 2, phi = 1, p = 1.5)
#' dbetabinom(3, 10, 2, 5)
#' dzipois(0, 2.5, 0.2)
#' dzinbinom(0, size = 1.5, mu = 2.5, zeroprob = 0.2)
#' ddirichlet(c(0.3, 0.7), c(2, 5))
#' ddirmult(c(1, 2), c(1, 1))
#' dlogisticnormal(c(0.2, 0.3, 0.5), c(0.3, 0.3, 0.4), gaussian_ar1(2, 0.5))
#' @name otolith_densities
#' @export
dtweedie <- function(x, mu, phi, p, log = FALSE) density_of("tweedie", log, x, mu, phi, p)

#' @rdname otolith_densities
#' @param size The number of trials; for the negative binomial, the variance is `mu + mu^2 / size`.
#' @param shape1,shape2 Those of the probability's beta distribution.
#' @export
dbetabinom <- function(x, size, shape1, shape2, log = FALSE) density_of("beta_binomial", log, x, size, shape1, shape2)

#' @rdname otolith_densities
#' @param zeroprob A further chance of exactly zero.
#' @export
dzipois <- function(x, lambda, zeroprob, log = FALSE) density_of("poisson", log, x, lambda, zeroprob)

#' @rdname otolith_densities
#' @export
dzinbinom <- function(x, size, mu, zeroprob, log = FALSE) density_of("negative_binomial", log, x, mu, size, zeroprob)

#' @rdname otolith_densities
#' @param alpha A concentration for each bin.
#' @export
ddirichlet <- function(x, alpha, log = FALSE) composition("dirichlet", log, x, alpha)

#' @rdname otolith_densities
#' @export
ddirmult <- function(x, alpha, log = FALSE) composition("dirichlet_multinomial", log, x, alpha)

#' @rdname otolith_densities
#' @param expected The expected proportions.
#' @param errors The [Gaussian][dgaussian()] of the errors of the log ratios to the last bin.
#' @export
dlogisticnormal <- function(x, expected, errors, log = FALSE) {
  composition("logistic_normal", log, x, expected, parts = list(errors))
}

#' Multivariate normal densities
#'
#' `dmvnorm` and `dgmrf` are as in RTMB. The `gaussian_` functions build a normal of mean zero from its structure, which
#' keeps its precision sparse, and `dgaussian` gives its density.
#'
#' @param x A vector, or a matrix with a row for each vector.
#' @param gaussian,first,second Gaussians.
#' @param log Whether to give the logarithm.
#' @return A density for each vector; a Gaussian; or, from `matern`, a correlation for each distance.
#' @examples
#' dmvnorm(c(1, 2), 0, matrix(c(2, 1, 1, 2), 2))
#' dgmrf(c(1, 2), 0, matrix(c(2, -1, -1, 2), 2))
#'
#' # A matrix of two ages by three years, correlated along both.
#' field <- gaussian_scaled(gaussian_separable(gaussian_ar1(2, 0.3), gaussian_random_walk(3)), 0.5)
#' dgaussian(c(matrix(0.1, 2, 3)), field, log = TRUE)
#' dgaussian(c(1, 2), gaussian_unstructured(0.4))
#' dgaussian(c(1, 2), gaussian_covariance(matern(as.matrix(dist(1:2)), 4, 1.5)))
#' dgaussian(c(1, 2), gaussian_precision(diag(2)))
#' @export
dgaussian <- function(x, gaussian, log = FALSE) {
  unlogged(record("gaussian", by_rows(x), sizes = rows_of(x), parts = list(gaussian)), log)
}

centred <- function(x, mu) {
  if (identical(mu, 0)) x else if (is.matrix(x) && !is.matrix(mu)) t(t(x) - mu) else x - mu
}

# nolint start: object_name_linter.

#' @rdname dgaussian
#' @param mu The mean.
#' @param Sigma A covariance.
#' @param scale One standard deviation to multiply the elements by, or one for each.
#' @export
dmvnorm <- function(x, mu = 0, Sigma, log = FALSE, scale = 1) {
  dgaussian(centred(x, mu), gaussian_scaled(gaussian_covariance(Sigma), scale), log)
}

#' @rdname dgaussian
#' @param Q A precision, which may be sparse.
#' @export
dgmrf <- function(x, mu = 0, Q, log = FALSE, scale = 1) {
  dgaussian(centred(x, mu), gaussian_scaled(gaussian_precision(Q), scale), log)
}

#' @rdname dgaussian
#' @export
gaussian_covariance <- function(Sigma) node("covariance", square(Sigma))

#' @rdname dgaussian
#' @export
gaussian_precision <- function(Q) {
  if (!is_sparse(Q)) {
    return(node("precision", square(Q)))
  }
  Q <- AD(Q)
  node("sparse_precision", Q$values, sizes = sparse_sizes(Q))
}

# nolint end

#' @rdname dgaussian
#' @param n The number of elements. Each has variance 1 in an autoregression, as has each step of a walk from zero.
#' @param rho The correlation of neighbours.
#' @export
gaussian_ar1 <- function(n, rho) node("ar1", rho, sizes = n)

#' @rdname dgaussian
#' @export
gaussian_random_walk <- function(n) node("random_walk", sizes = n)

#' @rdname dgaussian
#' @param numbers `n * (n - 1) / 2` unbounded numbers, which give any correlation as in TMB.
#' @export
gaussian_unstructured <- function(numbers) node("unstructured", numbers)

#' @rdname dgaussian
#' @export
gaussian_scaled <- function(gaussian, scale) {
  if (identical(scale, 1)) gaussian else node("scaled", scale, parts = list(gaussian))
}

#' @rdname dgaussian
#' @details A separable Gaussian is of `c(m)`, where `m` has `first` along its first dimension, and `second` along the
#'   next.
#' @export
gaussian_separable <- function(first, second) node("separable", parts = list(second, first))

#' @rdname dgaussian
#' @param distance,range,smoothness With a smoothness of 0.5, the Matern correlation is `exp(-distance / range)`.
#' @export
matern <- function(distance, range, smoothness) {
  structure(record("matern", c(AD(range), smoothness), distance), dim = dim(distance))
}
