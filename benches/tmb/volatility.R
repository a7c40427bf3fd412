# Prints TMB's objective, and its CPU seconds for a fit with standard errors: the median of five.
# Arguments: the template, a folder to build it in, and a table with the column `return`.
suppressMessages(library(TMB))
arguments <- commandArgs(TRUE)
returns <- read.csv(arguments[3])$return
source <- file.path(arguments[2], "volatility.cpp")
if (!file.exists(source)) {
  invisible(file.copy(arguments[1], source))
  system2("Rscript", c("-e", shQuote(sprintf("TMB::compile('%s', '-O2')", source))), stdout = FALSE)
}
dyn.load(dynlib(file.path(arguments[2], "volatility")))
seconds <- replicate(5, sum(system.time({
  model <- MakeADFun(list(returns = returns), list(b = 0.9, log_sigma = -1, m = 0, x = 0 * returns), random = "x", silent = TRUE)
  fit <<- nlminb(model$par, model$fn, model$gr, lower = c(-0.9999, -Inf, -Inf), upper = c(0.9999, Inf, Inf))
  sdreport(model)
})[1:2]))
cat(jsonlite::toJSON(list(objective = fit$objective, seconds = median(seconds)), auto_unbox = TRUE, digits = NA))
