start <- c(0.3, 0.9, 1.4, 0.6)
m <- matrix(c(2, 0.5, 0.5, 3), 2)

# Base R on plain numbers gives a value and differences that owe nothing to the recording.
expect_recorded <- function(recorded, plain = recorded) {
  total <- function(values) sum(c(values) * seq_along(values))
  model <- otolith_model(function(p) total(recorded(p$x)), list(x = start))
  for (x in list(start, rev(start) + 0.02)) {
    expect_equal(model$fn(x), total(plain(x)))
    differences <- apply(diag(4) * 1e-6, 1, function(step) (total(plain(x + step)) - total(plain(x - step))) / 2e-6)
    expect_equal(model$gr(x), differences, tolerance = 1e-6)
  }
}

test_that("a recording is its function, on both sides of each choice", {
  expect_recorded(function(x) (x - 1)^3 + 2^x + x^rev(x) + sqrt(x) / log1p(x) + log(x, 3) - abs(x - 1))
  expect_recorded(function(x) lchoose(x + 2, 2) + lbeta(x, 2) + log(2, x + 1))
  expect_recorded(function(x) ifelse(x > 0.5 & !(x >= 1.2), x^2, -x) + pmin(1, x) + ifelse(start > 0.5, x, 7))
  expect_recorded(function(x) cumsum(c(1, x)) * max(0, x) + sum(1, x) + mean(x) + sd(x) + rep(diff(x, 3), 5))
  expect_recorded(function(x) solve(m + matrix(x, 2), x[1:2]) + m %*% x[3:4] + crossprod(matrix(x, 2), x[1:2]))
  expect_recorded(function(x) chol(m + outer(x[1:2], x[1:2])) + diag(x[3:4]) + c(determinant(m * x[1])$modulus))
  expect_recorded(function(x) rowSums(cbind(1:2, matrix(x, 2))) + apply(matrix(x, 2), 2, prod) * colMeans(matrix(x, 2)))
  expect_recorded(function(x) sapply(x, function(own) own^2) + unlist(lapply(1:4, function(k) x[k] * k)))
  expect_recorded(function(x) {
    own <- matrix(0, 2, 4)
    for (k in 2:4) own[, k] <- own[2:1, k - 1] * x[k] + x[1:2]
    diag(own) <- x[3]
    exp(own)
  })
})

test_that("names, gaps in the data and the user's own variables keep their meaning", {
  c <- sd <- 2
  calls <- 0
  helpers <- list(total = function(x) {
    calls <<- calls + 1
    sum(1, x)
  })
  expect_recorded(function(x) c(c, sd, x[1]) * sd(x) * helpers$total(x))
  expect_equal(calls, 19)
  expect_recorded(function(x) sum(dnorm(c(1, NA, 2, 3), x), na.rm = TRUE) + ifelse(1:2 > 1, c(NA, 1L) * x[1], 0))
  expect_recorded(function(x) colSums(matrix(x, 2, dimnames = list(NULL, c("a", "b"))))["b"] + cumsum(c(a = x[1]))["a"])
  expect_recorded(function(x) apply(m, 1, function(row) sum(row * x[1:2]))^2 + sweep(m, 2, x[3:4], "*")^2)
  expect_recorded(function(x) kronecker(m, x)^2 + do.call("cbind", list(1, x))[1]^2 + rowSums(array(x, c(2, 1, 2))))
  expect_recorded(function(x) as.numeric(unclass(x)) * as.vector(matrix(x), "numeric"))
  expect_recorded(function(x) if (is.vector(x)) plogis(-400 * x, log.p = TRUE) + dlogis(x) else 0)
})

test_that("densities are R's", {
  expect_recorded(function(x) {
    c(
      dnorm(1:2, x[1], x[2]), dlnorm(2, x[1], x[2]), dgamma(2, x[1], scale = x[2]), dbeta(0.3, x[1], x[2]),
      dt(x[1], x[2]), dweibull(2, x[1], x[2]), dpois(0:2, x[1], log = TRUE), dbinom(2, 5, x[1]), dexp(1, x[1]),
      dnbinom(3, x[2], mu = x[3]), dnbinom(3, x[2], x[1]), dmultinom(1:4, prob = x), dcauchy(1, x[1], x[2]),
      pnorm(1, x[1], x[2], FALSE), plogis(x), qlogis(x[1]), pgamma(1, x[1], x[2]), dchisq(1, x[1])
    )
  })
  normal <- function(x, sigma) -(sum(x * solve(sigma, x)) + log(det(2 * pi * sigma))) / 2
  expect_recorded(
    function(x) dgaussian(1:6, gaussian_separable(gaussian_ar1(2, x[1]), gaussian_ar1(3, x[4])), log = TRUE),
    function(x) normal(1:6, toeplitz(x[4]^(0:2)) %x% toeplitz(x[1]^(0:1)))
  )
  q <- Matrix::Matrix(m, sparse = TRUE)
  expect_recorded(
    function(x) c(dgmrf(x[1:2], 1, x[3] * AD(q) + AD(Matrix::Diagonal(2)), log = TRUE), AD(Matrix::triu(q)) %*% x[1:2]),
    function(x) c(normal(x[1:2] - 1, solve(x[3] * m + diag(2))), (m * upper.tri(m, TRUE)) %*% x[1:2])
  )
})

test_that("what cannot be recorded is an error", {
  refused <- function(f, cause) expect_error(otolith_model(function(p) f(p$x) + sum(p$x), list(x = start)), cause)
  refused(function(x) if (x[1] > 0) x[2] else x[3], "cannot branch")
  refused(function(x) if (isTRUE(x[1] > 0)) x[2] else x[3], "isTRUE")
  refused(function(x) sum(Filter(function(own) own > 0.5, x)), "cannot branch")
  refused(function(x) if (base::isTRUE(x[1] > 0)) x[2] else x[3], "cannot branch")
  refused(function(x) tryCatch(max(round(x)), error = function(error) 0), "catch errors")
  refused(function(x) sum(x[x > 0.5]), "an index")
  refused(function(x) sum(dt(x, 3, 1)), "ncp")
  refused(function(x) sort(x)[1], "cannot be recorded")
  refused(function(x) x[which.max(x)], "which.max")
  refused(function(x) sum(round(x)), "round")
  refused(function(x) sum(ifelse(x > 1, log(x - 1), 0)), "both must be finite")
  refused(function(x) sum(x * NA), "missing")
  refused(function(x) x, "one number")
  refused(function(x) dgaussian(x, gaussian_ar1(3, x[1])), "a value for each element")
  for (around in c(exp, abs, Re, `-`, function(x) x + 1, function(x) x * 2, cumsum)) {
    refused(function(x) suppressWarnings(sum(x * around(unclass(x)), na.rm = TRUE)), "cannot be recorded")
  }
})

test_that("a balanced mixed model has its closed form, and every step", {
  set.seed(2)
  y <- matrix(rnorm(120, rnorm(30, 3), 0.5), 30)
  nll <- function(p) {
    getAll(p)
    between <- exp(log_sd[1])
    ADREPORT(between)
    u %~% dnorm(0, between)
    OBS(y) %~% dnorm(mean + u, exp(log_sd[2]))
  }
  starts <- list(mean = 0, log_sd = c(0, 0), u = numeric(30))
  model <- otolith_model(nll, starts, random = "u")
  fit <- otolith_fit(model)
  between <- sqrt(var(rowMeans(y)) * 29 / 30 - mean(apply(y, 1, var)) / 4)
  expect_equal(fit$quantities["between", "value"], between, tolerance = 1e-6)
  expect_equal(attr(logLik(fit), "df"), 3)
  expect_equal(nlminb(model$par, model$fn, model$gr, model$he)$par, coef(fit), tolerance = 1e-5)
  expect_equal(findInterval(between, confint(fit, "between", method = "profile")), 1)
  expect_equal(coef(update(fit, y = y + 1))[["mean"]], mean(y) + 1)
  expect_identical(dim(simulate(fit)[[1]]$y), dim(y))
  expect_equal(sd(residuals(fit)$value), 1, tolerance = 0.1)
  expect_equal(sd(otolith_run(fit, "bootstrap")$mean), sqrt(vcov(fit)[1, 1]), tolerance = 0.25)
  expect_gt(otolith_run(fit, "check_laplace", runs = 50)$p_value, 0.001)
  expect_true("u[30]" %in% posterior::variables(posterior::as_draws(otolith_run(fit, "sample", draws = 2000))))
  shared <- otolith_model(nll, starts, "u", map = list(mean = factor(NA), log_sd = factor(c(1, 1))))
  expect_length(coef(otolith_fit(shared)), 1)
  skip_on_os("windows")
  expect_equal(unlist(parallel::mclapply(1:2, function(k) model$fn(coef(fit)), mc.cores = 2)), rep(fit$objective, 2))
})
