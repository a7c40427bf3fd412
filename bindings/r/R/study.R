study <- function(opened) {
  own <- structure(list(kind = opened$kind, handle = handle(opened$handle)), class = "otolith_study")
  caution(opened$warnings)
  own
}

#' Open an assessment
#'
#' Each of these checks a model and gives a study, for [otolith_run()]. No file is written unless you ask for one.
#' Bad input is an error of the class `otolith_input_error`, with its file and line.
#'
#' @param path A model file. For `otolith_import`, a folder of SAM's or Stock Synthesis's files, or an ASAP data file.
#' @param changes A named list of new values, by their paths in the model file. `NULL` removes a key.
#' @param seed The seed of every random draw, in place of the model's.
#' @param out A result folder. Steps then write there and build on what is there, as the command does.
#' @param start An earlier `fit.json` or `.par` file, for the fit to start from.
#' @return A study. `otolith_set` gives a changed copy, and leaves its argument as it was.
#' @examples
#' tilefish <- otolith_example("tilefish-2016")
#' lower <- otolith_set(tilefish, recruitment.beverton_holt.steepness = 0.7)
#'
#' catch <- data.frame(year = 1991:2020, catch = 100 + 20 * sin(1:30))
#' survey <- data.frame(year = 1991:2020, index = exp(-(1:30) / 40), cv = 0.2)
#' stock <- otolith_build(list(format = 1, catch_at_age = list(
#'   years = c(1991, 2020), ages = c(1, 10), units = list(weight = "kg"), spawning_time = 0,
#'   natural_mortality = 0.2, weight_at_age = "0.5 * age", reproduction = "weight_at_age * (age >= 3)",
#'   recruitment = list(log_r0 = list(start = 13), beverton_holt = list(steepness = 0.75)),
#'   fleets = list(trawl = list(selectivity = 1, landings = list(file = catch, unit = "t", cv = 0.05))),
#'   indices = list(survey = list(selectivity = 1, index = list(file = survey, unit = "t")))
#' )))
#' otolith_check(stock)
#'
#' files <- file.path(tempdir(), "tilefish")
#' otolith_example("tilefish-2016", write = files)
#' otolith_open(file.path(files, "model.yaml"))
#' try(otolith_import("sam", files))
#' @export
otolith_open <- function(path, changes = list(), seed = NULL, out = NULL, start = NULL) {
  study(bridge(
    "open",
    path = expanded(path), changes = changes, seed = seed, out = expanded(out), start = expanded(start)
  ))
}

#' @rdname otolith_open
#' @param name An example or a template of `otolith init`, such as `"tilefish-2016"` or `"state-space"`.
#' @param write A folder to write the model file and its tables to. No file is ever overwritten.
#' @export
otolith_example <- function(name, changes = list(), seed = NULL, out = NULL, write = NULL) {
  study(bridge("open", example = name, changes = changes, seed = seed, out = expanded(out), write = expanded(write)))
}

#' @rdname otolith_open
#' @param program `"sam"`, `"asap"` or `"ss3"`.
#' @export
otolith_import <- function(program, path, write = NULL) {
  study(bridge("open", program = program, path = expanded(path), write = expanded(write)))
}

#' @rdname otolith_open
#' @param model A list of a model file's keys, or its text. A data frame may stand as the value of any key `file`.
#'   A vector of one element is a plain value; write `list(x)` for a list of one.
#' @param tables Data frames, under the file names that the model gives them.
#' @export
otolith_build <- function(model, tables = list(), seed = NULL, out = NULL) {
  named <- function(value, path) {
    if (is.data.frame(value)) {
      known <- Position(function(table) identical(table, value), tables)
      name <- if (is.na(known)) paste0(sub("\\.file$", "", substring(path, 2)), ".csv") else names(tables)[known]
      tables[[name]] <<- value
      return(name)
    }
    if (!is.list(value)) {
      return(value)
    }
    keys <- if (is.null(names(value))) seq_along(value) else names(value)
    Map(named, value, paste0(path, ".", keys, recycle0 = TRUE))
  }
  model <- if (is.character(model)) paste(model, collapse = "\n") else named(model, "")
  columns <- lapply(tables, function(table) lapply(table, function(own) unname(if (is.list(own)) own else c(own))))
  study(bridge("open", model = model, tables = columns, seed = seed, out = expanded(out)))
}

#' @rdname otolith_open
#' @param study A study.
#' @param ... New values, named by their paths.
#' @export
otolith_set <- function(study, ..., changes = list()) {
  changes <- c(list(...), changes)
  if (any(vapply(changes, is.data.frame, NA))) refuse("a change cannot replace a table; give it to otolith_build()")
  study(bridge("change", handle = handle_of(study)$name, changes = changes))
}

#' @rdname otolith_open
#' @export
otolith_check <- function(study) {
  text <- work("run", handle_of(study), step = "check")$text
  writeLines(text)
  invisible(text)
}

#' @export
print.otolith_study <- function(x, ...) {
  cat("An Otolith study of a", x$kind, "model\n")
  invisible(x)
}

# That of a study, of a model of one's own, or of the one that some results are of.
handle_of <- function(x) {
  if (inherits(x, "otolith_results")) {
    return(x$model$handle)
  }
  if (!inherits(x, c("otolith_study", "otolith_model"))) refuse("this takes a study or a model, or its results")
  x$handle
}

is_own <- function(x) {
  inherits(if (inherits(x, "otolith_results")) x$model else x, "otolith_model")
}

own_steps <- list(
  fit = list(out = NULL), profile = list(over = NULL), jitter = list(runs = 20),
  sample = list(chains = 4, warmup = 1000, draws = 1000), bootstrap = list(runs = 100),
  check_laplace = list(runs = 100), bias_corrected = list(), residuals = list(method = "integrated"),
  simulate = list(run = 1), interval = list(quantity = NULL, level = 0.95)
)

# The arguments of a step, with its defaults.
settings <- function(x, step, ...) {
  known <- if (is_own(x)) c(own_steps[[step]], seed = 1) else if (step == "simulate") list(run = 1) else list()
  given <- list(...)
  if (length(setdiff(names(given), names(known))) > 0 || length(names(given)) < length(given)) {
    refuse("`", step, "` takes ", if (length(known)) toString(names(known)) else "its settings from the model")
  }
  known[names(given)] <- lapply(given, expanded)
  known
}

#' Run a step
#'
#' A step first runs what it builds on, unless the study has that already. Work takes every core, shows its progress
#' unless the option `otolith.progress` is `FALSE`, and stops on an interrupt. A fit that does not converge comes back
#' with a warning, and no later step builds on it.
#'
#' A study's steps are the commands: `fit`, `mcb`, `abc`, `residuals`, `retro`, `sensitivity`, `profile`, `jitter`,
#' `reweight`, `selftest`, `sample`, `risk`, `cpue` and `report`. Their settings are keys of the model.
#'
#' The steps of [a model of your own][otolith_model()] take `seed`, and these arguments:
#' * `fit`: `out`, a result folder to write.
#' * `profile`: `over`, the parameters; by default every estimated scalar.
#' * `jitter`, `bootstrap`, `check_laplace`: `runs`.
#' * `sample`: `chains`, `warmup`, `draws`.
#' * `bias_corrected`, which is TMB's epsilon method: none.
#'
#' @param x A study, a model of your own, or the results of one.
#' @param step The name of a step.
#' @param ... Arguments of that step.
#' @param threads How many threads to take.
#' @return [Results][otolith_results]; `otolith_assess` gives a list of those of all steps that the model asks for.
#'   `bootstrap` and `bias_corrected` give a data frame, and `check_laplace` a list.
#' @examples
#' tilefish <- otolith_example("tilefish-2016", list(mcb.trials = 50, abc.replicates = 500))
#' otolith_fit(tilefish, threads = 1)$objective
#' head(otolith_run(tilefish, "abc", threads = 2)$tables$abc)
#' names(otolith_assess(tilefish, threads = 2))
#' otolith_report(tilefish, tempfile(fileext = ".html"))
#' @export
otolith_run <- function(x, step, ..., threads = NULL) {
  if (!is.character(step) || length(step) != 1) refuse("`step` must be one name")
  model <- if (inherits(x, "otolith_results")) x$model else x
  if (step %in% c("assess", "check")) refuse("call otolith_", step, "() for that")
  procedure <- if (is_own(x)) "estimate" else "run"
  done <- do.call(work, c(list(procedure, handle_of(x), step = step, threads = threads), settings(x, step, ...)))
  if (is.list(done$value) && is.list(done$value[["tables"]])) {
    return(results(done$value, model, done$text))
  }
  switch(step,
    check_laplace = utils::modifyList(done$value[c("p_value", "runs")], list(bias = list2DF(done$value$bias))),
    simulate = ,
    interval = done$value,
    list2DF(done$value)
  )
}

#' @rdname otolith_run
#' @export
otolith_fit <- function(x, ..., threads = NULL) {
  if (inherits(x, "otolith_study") && !x$kind %in% c("catch_at_age", "production")) {
    refuse("a `", x$kind, "` model has no fit by maximum likelihood; use otolith_run() or otolith_assess()")
  }
  otolith_run(x, "fit", ..., threads = threads)
}

#' @rdname otolith_run
#' @export
otolith_assess <- function(x, threads = NULL) {
  if (is_own(x)) refuse("only a study can be assessed")
  model <- if (inherits(x, "otolith_results")) x$model else x
  lapply(work("run", handle_of(x), step = "assess", threads = threads)$value, results, model)
}

#' @rdname otolith_run
#' @param file Where to write the report of the steps that have been run. It is one page, and needs no other file.
#' @export
otolith_report <- function(x, file = "report.html") {
  writeBin(otolith_run(x, "report")$files[["report.html"]], file)
  invisible(file)
}
