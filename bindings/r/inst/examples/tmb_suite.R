# Six of TMB's examples, each fitted with standard errors:
# Rscript tmb_suite.R NAME CASE_FOLDER --out DIR --threads 1

library(otolith)

# Theta-logistic growth of a log abundance that is seen with error (Pedersen and others 2011).
thetalog <- function(data, ...) {
  nll <- function(p) {
    getAll(p)
    before <- u[-length(u)]
    u[-1] %~% dnorm(before + exp(log_r) * (1 - exp(exp(log_theta) * (before - log_k))), exp(log_q / 2))
    OBS(data$y, "y") %~% dnorm(u, exp(log_v / 2))
  }
  starts <- list(log_r = 0, log_theta = 0, log_k = 6, log_q = 0, log_v = 0, u = numeric(nrow(data)))
  otolith_model(nll, starts, random = "u")
}

# A random walk in three correlated dimensions, with a column for each time.
mvrw <- function(data, ...) {
  nll <- function(p) {
    getAll(p)
    diff(t(u)) %~% dgaussian(gaussian_scaled(gaussian_ar1(3, tanh(z)), exp(log_step_sd)))
    OBS(t(data[c("y1", "y2", "y3")]), "y") %~% dnorm(u, exp(log_error_sd))
  }
  starts <- list(z = 0.1, log_step_sd = numeric(3), log_error_sd = numeric(3), u = matrix(0, 3, nrow(data)))
  otolith_model(nll, starts, random = "u")
}

# Ordered answers from 1 to 7: a cumulative logit, with an effect for each person.
socatt <- function(data, ...) {
  nll <- function(p) {
    getAll(p, data)
    cuts <- cumsum(c(k[1], exp(k[-1])))
    eta <- c(cbind(x1, x2, x3) %*% b) + exp(log_sigma) * u[person]
    at_most <- ifelse(y < 7, 1 / (1 + exp(eta - cuts[pmin(y, 6)])), 1)
    below <- ifelse(y > 1, 1 / (1 + exp(eta - cuts[pmax(y - 1, 1)])), 0)
    -sum(dnorm(u, log = TRUE)) - sum(log(at_most - below + 1e-20))
  }
  otolith_model(nll, list(b = numeric(3), log_sigma = 1, k = numeric(6), u = numeric(max(data$person))), random = "u")
}

# Minus the log probability of counts at these log means, without the terms of the counts alone.
poisson <- function(count, eta) sum(exp(eta) - count * eta)

# Counts whose correlation fades with distance.
spatial <- function(data, ...) {
  distance <- as.matrix(dist(data[c("east", "north")]))
  nll <- function(p) {
    getAll(p, data)
    poisson(count, cbind(x1, x2) %*% b + exp(log_sigma) * u) - dmvnorm(u, 0, exp(-distance * a), log = TRUE)
  }
  starts <- list(b = numeric(2), a = 1 / 0.7, log_sigma = log(0.5), u = numeric(nrow(data)))
  otolith_model(nll, starts, random = "u", bounds = list(b = c(-100, 100), a = c(0.01, 3), log_sigma = c(-3, 3)))
}

# Counts on a grid that is autoregressive along both sides.
lattice <- function(data, ...) {
  nll <- function(p) {
    getAll(p, data)
    field <- gaussian_separable(gaussian_ar1(max(column), tanh(z)), gaussian_ar1(max(row), tanh(z)))
    poisson(count, u) - dgaussian(u[order(row, column)], field, log = TRUE)
  }
  otolith_model(nll, list(z = 0.5493061, u = numeric(nrow(data))), random = "u")
}

# Weibull survival, with a Matern field on a mesh (Lindgren, Rue and Lindstrom 2011).
spde <- function(data, mesh) {
  nll <- function(p) {
    getAll(p, data, mesh)
    kappa2 <- exp(2 * log_kappa)
    log_hazard <- cbind(1, sex, age, wbc, tpi) %*% b + exp(log_omega) * log(time) + u[node] / exp(log_tau)
    field <- dgmrf(u, 0, kappa2^2 * g0 + 2 * kappa2 * g1 + g2, log = TRUE)
    sum(exp(log_hazard) - died * (log_hazard + log_omega - log(time))) - field
  }
  starts <- list(b = c(-5, 0, 0, 0, 0), log_tau = -2, log_kappa = 2.5, log_omega = -1, u = numeric(nrow(mesh$g0)))
  bounds <- list(b = c(-7, 1), log_tau = c(-3, -1), log_kappa = c(2, 3), log_omega = c(-2.3, 2.3))
  otolith_model(nll, starts, random = "u", bounds = bounds)
}

arguments <- commandArgs(TRUE)
option <- function(name, default) if (name %in% arguments) arguments[match(name, arguments) + 1] else default
name <- match.arg(arguments[1], c("thetalog", "mvrw", "socatt", "spatial", "lattice", "spde"))
out <- option("--out", "results")
threads <- as.integer(option("--threads", parallel::detectCores()))
read_table <- function(file) read.csv(file.path(arguments[2], file))
symmetric <- function(lower) Matrix::sparseMatrix(lower$row, lower$column, x = lower$value, symmetric = TRUE)
data <- read_table("data.csv")
mesh <- if (name == "spde") lapply(lapply(c(g0 = "c.csv", g1 = "g1.csv", g2 = "g2.csv"), read_table), symmetric)

seconds <- sum(system.time(fit <- otolith_fit(get(name)(data, mesh), out = out, threads = threads))[1:2])
record <- readLines(file.path(out, "fit.json"))
writeLines(append(record, sprintf("  \"seconds\": %.3f,", seconds), 1), file.path(out, "fit.json"))
print(fit)
quit(status = if (fit$converged) 0 else 3)
