# Fits the template given as the argument to the two series of seen.json, and writes what TMB derives to tmb.json.
invisible(file.copy(commandArgs(TRUE)[1], "chain.cpp"))
stopifnot(TMB::compile("chain.cpp", "-O0 -g0") == 0)
dyn.load(TMB::dynlib("chain"))
set.seed(1)

derive <- function(y, is_counted) {
  start <- list(mean = 0, z = 0, log_sd = 0, u = 0 * y)
  model <- TMB::MakeADFun(list(y = y, is_counted = is_counted), start, random = "u", DLL = "chain", silent = TRUE)
  fit <- nlminb(model$par, model$fn, model$gr, control = list(rel.tol = 1e-13))
  total <- TMB::sdreport(model, bias.correct = TRUE)$unbiased$value
  draws <- replicate(4000, model$simulate(model$env$last.par.best)$y)
  first <- draws[-length(y), ]
  predict <- function(...) TMB::oneStepPredict(model, "y", "keep", trace = FALSE, ...)
  steps <- if (is_counted) {
    predict(method = "oneStepGeneric", discrete = TRUE, discreteSupport = 0:80)
  } else {
    list(Fx = pnorm(predict(method = "oneStepGaussianOffMode")$residual), px = 0 * y)
  }
  list(
    objective = fit$objective, total = total, at_most = steps$Fx, exactly = steps$px,
    moments = c(mean(first), mean(first^2), mean(first * draws[-1, ])),
    interval = exp(c(confint(TMB::tmbprofile(model, "log_sd", ystep = 0.02, ytol = 2.5, trace = FALSE))))
  )
}

seen <- jsonlite::fromJSON("seen.json")
jsonlite::write_json(list(derive(seen[1, ], 0L), derive(seen[2, ], 1L)), "tmb.json", auto_unbox = TRUE, digits = NA)
