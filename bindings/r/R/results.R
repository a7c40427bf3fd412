element_names <- function(table) {
  ifelse(is.na(table$label), table$name, paste0(table$name, "[", table$label, "]"))
}

results <- function(value, model = NULL, text = "") {
  own <- list(
    step = value$step, converged = !isFALSE(value$summary[["converged"]]), warnings = value$summary[["warnings"]],
    summary = value$summary, tables = lapply(value$tables, list2DF), files = value$files, text = text, model = model
  )
  if (!is.null(value$draws)) own$draws <- list2DF(value$draws)
  if (value$step != "fit") {
    return(structure(own, class = "otolith_results"))
  }
  own$objective <- c(value$summary[["objective"]], NA_real_)[1]
  for (name in c("parameters", "quantities")) {
    own[[name]] <- own$tables[[name]]
    rownames(own[[name]]) <- make.unique(as.character(element_names(own[[name]])))
  }
  if (!is.null(value$covariance)) {
    names <- rownames(own$parameters)[value$covariance$rows + 1]
    own$covariance <- matrix(value$covariance$matrix, length(names), dimnames = list(names, names))
  }
  structure(own, class = c("otolith_fit", "otolith_results"))
}

#' Results
#'
#' Results are a list. `tables` has a data frame for each CSV file of the step, `summary` its JSON file, and `files`
#' its other files. `converged` and `warnings` say whether to trust them. Those of `sample` have `draws`, which
#' `posterior::as_draws()` takes from the results. A fit also has `objective`, `parameters`, `quantities` and
#' `covariance`, and answers to the methods below.
#'
#' `coef` and `vcov` are of the estimated parameters that are not random effects. `logLik` is minus the objective, which
#' holds any priors and penalties, so `AIC` compares only models with the same data, weights and penalties.
#'
#' @param folder A result folder, such as one made on a cluster. It needs no model file.
#' @param step The step to read.
#' @return `otolith_read` gives results.
#' @examples
#' folder <- tempfile()
#' fit <- otolith_fit(otolith_example("tilefish-2016", out = folder), threads = 1)
#' otolith_read(folder)$quantities["f_msy", ]
#' confint(fit, c("f_msy", "ssb[2014]"))
#' AIC(fit)
#' head(residuals(fit))
#' head(simulate(fit)[[1]]$residuals)
#' update(fit, recruitment.beverton_holt.steepness = 0.7)$objective
#' plot(fit)
#' @name otolith_results
#' @export
otolith_read <- function(folder, step = "fit") {
  own <- results(bridge("read", folder = expanded(folder), step = step))
  caution(own$warnings)
  own
}

#' @export
print.otolith_results <- function(x, ...) {
  if (nzchar(x$text)) cat(x$text, "\n\n", sep = "")
  verdict <- if (x$converged) "" else ", which did NOT converge"
  writeLines(strwrap(paste0("Results of `", x$step, "`", verdict, ". Tables: ", toString(names(x$tables)))))
  invisible(x)
}

#' @export
summary.otolith_results <- function(object, ...) print(object)

#' @export
plot.otolith_results <- function(x, ...) refuse("otolith_report() draws the results of `", x$step, "`")

#' @export
coef.otolith_results <- function(object, ...) refuse("only a fit has these; see the `tables` of `", object$step, "`")

#' @export
residuals.otolith_results <- function(object, ...) coef.otolith_results(object)

#' @rdname otolith_results
#' @param object,x A fit.
#' @export
summary.otolith_fit <- function(object, ...) {
  scalars <- object$quantities[is.na(object$quantities$label), ]
  own <- list(
    converged = object$converged, objective = object$objective, warnings = object$warnings,
    parameters = object$parameters[names(stats::coef(object)), c("value", "se")], quantities = scalars[c("value", "se")]
  )
  structure(own, class = "summary.otolith_fit")
}

#' @export
print.summary.otolith_fit <- function(x, digits = 4, ...) {
  cat(if (x$converged) "Converged." else "Did NOT converge.", "Objective:", format(x$objective, nsmall = 4), "\n")
  for (part in c("parameters", "quantities")[c(TRUE, nrow(x$quantities) > 0)]) {
    cat("\nThe ", part, ":\n", sep = "")
    print(formatC(as.matrix(x[[part]]), digits, format = "g"), quote = FALSE, right = TRUE)
  }
  writeLines(strwrap(sprintf("Warning: %s", x$warnings)))
  invisible(x)
}

#' @rdname otolith_results
#' @export
coef.otolith_fit <- function(object, ...) {
  all <- stats::setNames(object$parameters$value, rownames(object$parameters))
  if (!is.null(object$covariance)) {
    return(all[rownames(object$covariance)])
  }
  all[which(object$parameters$phase > 0 & !object$parameters$name %in% object$model[["random"]])]
}

#' @rdname otolith_results
#' @export
vcov.otolith_fit <- function(object, ...) {
  if (is.null(object$covariance)) refuse("The fit has no covariance. ", paste(object$warnings, collapse = " "))
  object$covariance
}

#' @rdname otolith_results
#' @param parm Names of parameters or quantities, or positions among the coefficients.
#' @param level The confidence level.
#' @param method `"wald"`; or `"profile"`, for a reported quantity of a model of your own.
#' @export
confint.otolith_fit <- function(object, parm, level = 0.95, method = c("wald", "profile"), ...) {
  if (missing(parm) || is.numeric(parm)) parm <- names(stats::coef(object))[if (missing(parm)) TRUE else parm]
  all <- rbind(object$quantities[c("value", "se")], object$parameters[c("value", "se")])
  if (!all(parm %in% rownames(all))) refuse("there is no ", toString(setdiff(parm, rownames(all))))
  tails <- (1 + c(-level, level)) / 2
  ends <- if (match.arg(method) == "wald") {
    all[parm, "value"] + all[parm, "se"] %o% stats::qnorm(tails)
  } else {
    if (!is_own(object)) refuse("for an assessment, name the quantity under `profile.intervals` and run `profile`")
    t(vapply(parm, function(name) otolith_run(object, "interval", quantity = name, level = level), tails))
  }
  structure(ends, dimnames = list(parm, paste(100 * tails, "%")))
}

#' @rdname otolith_results
#' @export
logLik.otolith_fit <- function(object, ...) {
    constraints <- object$summary$estimated_parameters - object$summary$free_parameters
  structure(-object$objective, df = length(stats::coef(object)) - constraints, class = "logLik")
}

#' @rdname otolith_results
#' @param type `"one_step"` for one-step-ahead residuals. An assessment's default is its table of `"standardized"` ones.
#' @export
residuals.otolith_fit <- function(object, type = NULL, ...) {
  if (is_own(object)) {
    match.arg(type, "one_step")
    return(otolith_run(object, "residuals", ...)[c("name", "label", "value")])
  }
  if (match.arg(type, c("standardized", "one_step")) == "standardized") {
    return(object$tables$residuals)
  }
  otolith_run(object, "residuals", ...)$tables$one_step
}

#' @rdname otolith_results
#' @param nsim How many sets of data to draw. Each is a list: of an assessment's tables, with the new data as
#'   `observed`; or of a model's marked observations and random effects.
#' @param seed By default it is drawn from R's own generator, and so follows `set.seed`.
#' @export
simulate.otolith_fit <- function(object, nsim = 1, seed = NULL, ...) {
  if (is.null(seed)) seed <- sample.int(.Machine$integer.max, 1)
  if (!is_own(object)) {
    seeded <- study(bridge("change", handle = handle_of(object)$name, seed = seed))
    return(lapply(seq_len(nsim), function(run) otolith_run(seeded, "simulate", run = run, threads = 1)$tables))
  }
  lapply(seq_len(nsim), function(run) {
    drawn <- otolith_run(object, "simulate", run = run, seed = seed, threads = 1)
    Map(`dim<-`, drawn, object$model$shapes[names(drawn)])
  })
}

#' @rdname otolith_results
#' @param ... For `update`: new values, named by their paths; or as many other numbers for some marked observations.
#' @param threads How many threads to take.
#' @export
update.otolith_fit <- function(object, ..., threads = NULL) {
  otolith_fit(if (is_own(object)) with_data(object$model, list(...)) else otolith_set(object, ...), threads = threads)
}

panel <- function(at, value, se, labels) {
  ends <- value + se %o% c(-1.96, 1.96)
  plot(at, value, type = "n", ylim = range(0, value, ends, finite = TRUE), xlab = labels[1], ylab = labels[2])
  graphics::segments(at, ends[, 1], at, ends[, 2], col = "grey70", lwd = 2)
  graphics::lines(at, value, type = "o", pch = 20)
}

#' @rdname otolith_results
#' @param which The series or vectors to draw, with 95% intervals. For an assessment they are by default SSB, F,
#'   recruits and the status; [otolith_report()] has every figure.
#' @export
plot.otolith_fit <- function(x, which = NULL, ...) {
  all <- rbind(x$quantities[c("name", "label", "value", "se")], x$parameters[c("name", "label", "value", "se")])
  series <- unique(all$name[!is.na(all$label)])
  status <- c("ssb", intersect(c("f_bar", "apical_f"), series)[1], "recruits", "ssb_over_msst", "f_over_limit")
  is_stock <- !is.null(x$tables[["status"]])
  if (is.null(which)) which <- if (is_stock) status else utils::head(series, 6)
  if (!all(which %in% series)) refuse("there is no series ", toString(setdiff(which, series)))
  before <- graphics::par(mfrow = grDevices::n2mfrow(max(1, length(which))), mar = c(4, 4, 1, 1))
  on.exit(graphics::par(before))
  for (name in which) {
    own <- all[all$name == name, ]
    panel(own$label, own$value, own$se, c(if (is_stock) "Year" else "Element", name))
    if (is_stock && name %in% status[4:5]) graphics::abline(h = 1, lty = 2)
  }
  if (length(which) == 0) {
    panel(seq_len(nrow(all)), all$value, all$se, c("", "Estimate"))
    graphics::text(seq_len(nrow(all)), all$value, all$name, pos = 4, xpd = NA)
  }
  invisible(x)
}

#' @exportS3Method posterior::as_draws
as_draws.otolith_results <- function(x, ...) { # nolint: object_name_linter.
  if (is.null(x[["draws"]])) refuse("`", x$step, "` makes no draws; `sample` does")
  posterior::as_draws_df(x$draws[names(x$draws) != "divergent__"])
}
