# The recording that is under way.
state <- new.env(parent = emptyenv())

declare <- function(name, start, ...) {
  if (!is.numeric(start) && !is.logical(start)) refuse("`", name, "` must be numbers")
  is_scalar <- length(start) == 1 && is.null(dim(start))
  serial <- state$current$serial
  own <- bridge("declare", serial = serial, name = name, start = as.double(start), scalar = is_scalar, ...)
  state$current$shapes[name] <- list(dim(start))
  attributes(own) <- attributes(start)[intersect(c("dim", "dimnames", "names"), names(attributes(start)))]
  traced(own)
}

# R's own message for a branch on a recorded number does not say what to do.
explain <- function(error) {
  call <- conditionCall(error)
  if (is.call(call) && is.name(call[[1]]) && as.character(call[[1]]) %in% c("if", "while", "&&", "||")) {
    refuse(
      "`", deparse1(call, nlines = 1), "`: ", conditionMessage(error),
      ". A model cannot branch on a parameter's value; use ifelse(), pmax() or pmin()"
    )
  }
  if (grepl("'complex'", conditionMessage(error), fixed = TRUE)) {
    refuse(conditionMessage(error), ": an index or a plain number cannot depend on a parameter; use ifelse()")
  }
}

model <- function(name, shapes, random) {
  held <- handle(name)
  ask <- function(what, point) bridge("objective", handle = held$name, what = what, point = as.double(point))
  delayedAssign("layout", ask("layout", NULL))
  own <- list2env(list(
    handle = held, shapes = shapes, random = random,
    fn = function(par = layout$start) ask("value", par),
    gr = function(par = layout$start) ask("gradient", par),
    he = function(par = layout$start) matrix(ask("hessian", par), length(par)),
    effects = function(par = layout$start) ask("effects", par)
  ), parent = emptyenv())
  delayedAssign("par", stats::setNames(layout$start, layout$names), assign.env = own)
  delayedAssign("lower", layout$lower, assign.env = own)
  delayedAssign("upper", layout$upper, assign.env = own)
  structure(own, class = "otolith_model")
}

with_data <- function(own, data) {
  model(bridge("with_data", handle = own$handle$name, data = lapply(data, as.double)), own$shapes, own$random)
}

#' A model of your own
#'
#' Records a negative log-likelihood once. It is then fitted, profiled, simulated and sampled in compiled code, by
#' [otolith_fit()] and [otolith_run()].
#'
#' The function may use arithmetic, indexing, loops, matrix algebra, R's usual densities, [some more][otolith_densities]
#' and [multivariate normals][dgaussian()]. `if` cannot test a number that depends on a parameter; `ifelse`, `pmax` and
#' `pmin` can. Both sides of such an `ifelse` are computed, and must be finite. What cannot be recorded is an error.
#'
#' Within the function, as in RTMB:
#' * `getAll(parameters, data)` makes a variable of each element of some lists.
#' * `y <- OBS(y)` marks observations, which can then be simulated, replaced, and get residuals.
#' * `ADREPORT(x)` adds a quantity to the results, with its standard error. `REPORT` is the same.
#' * `x %~% dnorm(0, sd)` subtracts a log density from a running total, and gives that total.
#' * `AD(x)` lets a plain array hold recorded numbers, or a sparse matrix be multiplied by one.
#'
#' @param func A function of a list like `parameters`, which gives one number.
#' @param parameters A named list of starting values: numbers, vectors, matrices or arrays.
#' @param random The names of those to integrate out, by Laplace's approximation.
#' @param map For some parameters, a factor with a level for each element. A level is one unknown, and an element that
#'   is `NA` is held at its start.
#' @param bounds For some parameters, one lower and one upper bound.
#' @param phases For some parameters, the phase that first estimates them.
#' @return A model. For another optimiser it has `par`, `lower` and `upper`, and the functions `fn`, `gr`, `he` and
#'   `effects`, which gives the modes of the random effects.
#' @examples
#' nll <- function(parameters) {
#'   getAll(parameters, sleep)
#'   extra <- OBS(extra)
#'   gain <- mean[2] - mean[1]
#'   ADREPORT(gain)
#'   person %~% dnorm(0, exp(log_sd[1]))
#'   extra %~% dnorm(mean[group] + person[ID], exp(log_sd[2]))
#' }
#' model <- otolith_model(nll, list(mean = c(0, 0), log_sd = c(0, 0), person = numeric(10)), random = "person")
#' fit <- otolith_fit(model)
#' summary(fit)
#' confint(fit, "gain", method = "profile")
#' nlminb(model$par, model$fn, model$gr)$objective
#' AD(1:3)
#' @export
otolith_model <- function(func, parameters, random = NULL, map = list(), bounds = list(), phases = list()) {
  if (typeof(func) != "closure") refuse("`func` must be a function")
  is_named <- function(x) length(x) == 0 || (!is.null(names(x)) && all(nzchar(names(x))) && !anyDuplicated(names(x)))
  if (!all(vapply(list(parameters, map, bounds, phases), is_named, NA))) refuse("each parameter needs its own name")
  unknown <- setdiff(c(random, names(map), names(bounds), names(phases)), names(parameters))
  if (length(unknown) > 0) refuse("there is no parameter ", toString(unknown))
  outer_one <- state$current
  serial <- bridge("begin")
  state$current <- list(serial = serial, shapes = list(), reported = list())
  on.exit({
    state$current <- outer_one
    bridge("abandon", serial = serial)
  })
  given <- lapply(stats::setNames(nm = names(parameters)), function(name) {
    groups <- if (name %in% names(map)) as.integer(as.factor(map[[name]]))
    own <- function(all) unname(as.list(all)[[name]])
    start <- parameters[[name]]
    declare(name, start, random = name %in% random, map = groups, bounds = own(bounds), phase = own(phases))
  })
  objective <- withCallingHandlers(overloaded(func)(given), error = explain)
  name <- checked(.Call(C_bridge, "model", list(
    serial = serial, objective = objective, reported = state$current$reported
  )))
  model(name, state$current$shapes, random)
}

#' @export
print.otolith_model <- function(x, ...) {
  writeLines(strwrap(paste("An Otolith model of", toString(names(x$shapes)))))
  invisible(x)
}

# nolint start: object_name_linter.

#' @rdname otolith_model
#' @param ... Named lists or data frames.
#' @export
getAll <- function(...) {
  all <- do.call(c, lapply(unname(list(...)), as.list))
  if (anyDuplicated(names(all))) refuse("two of these lists hold ", toString(names(all)[duplicated(names(all))]))
  list2env(lapply(all, function(x) if (is_sparse(x)) AD(x) else x), parent.frame())
  invisible()
}

#' @rdname otolith_model
#' @param x Numbers.
#' @param name Their name in the results.
#' @export
OBS <- function(x, name = deparse1(substitute(x))) {
  if (is.null(state$current)) x else declare(name, x, observed = TRUE)
}

#' @rdname otolith_model
#' @export
ADREPORT <- function(x, name = deparse1(substitute(x))) {
  if (name %in% names(state$current$reported)) refuse("`", name, "` is reported twice; give each a `name`")
  if (!is.null(state$current)) state$current$reported[[portable(name)]] <- x
  invisible(x)
}

#' @rdname otolith_model
#' @export
REPORT <- ADREPORT

#' @rdname otolith_model
#' @export
AD <- function(x) {
  if (is_sparse(x)) {
    return(if (isS4(x)) from_matrix_package(x) else x)
  }
  if (!is.null(state$current)) storage.mode(x) <- "complex"
  traced(x)
}

# nolint end

#' @rdname otolith_model
#' @param distribution A call of a density, without its first argument and `log`.
#' @export
`%~%` <- function(x, distribution) {
  call <- as.list(substitute(distribution))
  frame <- parent.frame()
  term <- eval(as.call(c(call[1], substitute(x), call[-1], log = TRUE)), frame)
  total <- get0(".nll", frame, inherits = FALSE, ifnotfound = 0) - sum(term)
  invisible(assign(".nll", total, frame))
}
