# Fits the same models with Otolith and with glm, lmer and TMB, and stops unless they agree within 1e-4.
# Arguments: the program, and the TMB template. The working folder holds the simulated logbook.csv.
suppressMessages({library(lme4); library(TMB)})
arguments <- commandArgs(TRUE)

otolith <- function(events, keys, part) {
  write.csv(events, "events.csv", row.names = FALSE)
  writeLines(c("format: 1", "cpue:", paste0("  ", c("file: events.csv", keys))), "compared.yaml")
  stopifnot(system2(arguments[1], c("cpue compared.yaml --out compared --quiet"), stdout = FALSE) == 0)
  read <- function(name) {
    table <- read.csv(file.path("compared", paste0(name, ".csv")))
    table[table$part == part, ]
  }
  coefficients <- subset(read("coefficients"), !aliased)
  list(beta = setNames(coefficients$estimate, coefficients$name), se = setNames(coefficients$se, coefficients$name),
       spreads = read("variances")$estimate, log_likelihood = read("models")$log_likelihood)
}

agree <- function(what, ours, theirs) {
  theirs <- theirs[!is.na(theirs)]
  stopifnot(length(ours) == length(theirs), length(ours) > 0)
  if (!is.null(names(ours))) ours <- ours[names(theirs)]
  gap <- max(abs(ours - theirs))
  cat(sprintf("%-45s %.1e\n", what, gap))
  stopifnot(gap < 1e-4)
}

book <- transform(read.csv("logbook.csv"), year = factor(year), quarter = factor(quarter), rate = pounds / hours)
book <- subset(book, !(area == "west" & quarter == 3))  # an empty cell
caught <- subset(book, pounds > 0)
terms <- "year + area * quarter + log(depth) + I(wind^2)"
keys <- function(model, catch, terms, ...) {
  c(paste("model:", model), paste("catch:", catch), "effort: hours", "factors: quarter", paste("formula:", terms), ...)
}

tight <- glm.control(1e-13, 100)
for (case in list(
  list("delta_lognormal", "pounds", "presence", "pounds > 0 ~", binomial(), book),
  list("delta_lognormal", "pounds", "positive", "log(rate) ~", gaussian(), caught),
  list("delta_gamma", "pounds", "positive", "rate ~", Gamma("log"), caught),
  list("poisson", "fish", "count", "fish ~ offset(log(hours)) +", poisson(), book),
  list("quasi_poisson", "fish", "count", "fish ~ offset(log(hours)) +", quasipoisson(), book)
)) {
  ours <- otolith(book, keys(case[[1]], case[[2]], terms), case[[3]])
  theirs <- glm(as.formula(paste(case[[4]], terms)), case[[5]], case[[6]], control = tight)
  agree(paste("glm", case[[1]], case[[3]]), ours$beta, coef(theirs))
  if (case[[3]] != "positive") agree("  its errors", ours$se, sqrt(diag(vcov(theirs))))
}

# Each data set's first factor stands in for the year.
as_events <- function(data, year, response) transform(data, year = factor(as.integer(factor(data[[year]]))), catch = exp(response))
for (case in list(
  list("logbook", transform(caught, catch = rate), "year + area + log(depth) + (1 | fisher) + (1 | year:area)"),
  list("sleepstudy", as_events(sleepstudy, "Days", sleepstudy$Reaction / 100), "year + (1 | Subject)"),
  list("cake", as_events(cake, "temp", cake$angle / 10), "year * recipe + (1 | recipe:replicate)"),
  list("Pastes", as_events(Pastes, "cask", Pastes$strength / 10), "year + (1 | batch) + (1 | sample)")
)) for (reml in c(FALSE, TRUE)) {
  ours <- otolith(case[[2]], c("model: lognormal", "catch: catch", paste("formula:", case[[3]]), paste("method:", if (reml) "reml" else "ml")), "positive")
  control <- lmerControl("bobyqa", optCtrl = list(rhoend = 1e-10))
  theirs <- suppressMessages(lmer(as.formula(paste("log(catch) ~", case[[3]])), case[[2]], reml, control))
  agree(paste("lmer", case[[1]], if (reml) "REML" else "ML"), ours$beta, fixef(theirs))
  agree("  its errors", ours$se, sqrt(diag(as.matrix(vcov(theirs)))))
  agree("  its variances", sort(ours$spreads^2), sort(as.data.frame(VarCorr(theirs))$vcov))
  agree("  its log-likelihood", ours$log_likelihood, as.numeric(logLik(theirs)))
}

file.copy(arguments[2], "mixed.cpp")
invisible(compile("mixed.cpp", "-O0"))
dyn.load(dynlib("mixed"))
ticks <- with(grouseticks, data.frame(year = YEAR, fish = TICKS, hours = 1, quarter = 1, height = cHEIGHT / 100, BROOD, LOCATION))
for (case in list(
  list("delta_gamma", "pounds", "presence", 0, book, book, as.numeric(book$pounds > 0), "year + area", "fisher"),
  list("delta_gamma", "pounds", "positive", 1, book, caught, caught$rate, "year + area", "fisher"),
  list("negative_binomial", "fish", "count", 3, book, book, book$fish, "year + area", "fisher"),
  list("poisson", "fish", "count", 2, ticks, ticks, ticks$fish, "year + height", c("BROOD", "LOCATION"))
)) {
  names(case) <- c("model", "catch", "part", "family", "all", "used", "y", "fixed", "random")
  ours <- otolith(case$all, keys(case$model, case$catch, paste(c(case$fixed, sprintf("(1 | %s)", case$random)), collapse = " + ")), case$part)
  X <- model.matrix(as.formula(paste("~", case$fixed)), case$used)
  groups <- sapply(case$random, function(name) as.integer(factor(case$used[[name]])) - 1L)
  sizes <- apply(groups, 2, max) + 1L
  data <- list(y = case$y, offset = log(case$used$hours) * (case$family > 1), X = X, family = case$family,
               groups = sweep(groups, 2, cumsum(sizes) - sizes, "+"), term = rep(seq_along(sizes) - 1L, sizes))
  start <- list(beta = numeric(ncol(X)), log_sd = numeric(length(sizes)), phi = 0, b = numeric(sum(sizes)))
  model <- MakeADFun(data, start, if (case$family %% 2 == 0) list(phi = factor(NA)) else list(), random = "b", silent = TRUE)
  best <- nlminb(model$par, model$fn, model$gr)$par
  best <- best - solve(optimHess(best, model$fn, model$gr), as.vector(model$gr(best)))
  agree(paste("TMB", case$model, case$part), ours$beta, setNames(best[names(best) == "beta"], colnames(X)))
  agree("  its spreads", ours$spreads, unname(exp(best[names(best) != "beta"])))
  agree("  its log-likelihood", ours$log_likelihood, -as.numeric(model$fn(best)))
}
