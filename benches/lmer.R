# Prints lmer's log-likelihood and CPU seconds for the positive catches. Arguments: the table, and the terms.
suppressMessages(library(lme4))
arguments <- commandArgs(TRUE)
events <- subset(transform(read.csv(arguments[1]), year = factor(year), quarter = factor(quarter)), pounds > 0)
seconds <- sum(system.time(fit <- suppressMessages(lmer(as.formula(paste("log(pounds) ~", arguments[2])), events)))[1:2])
cat(jsonlite::toJSON(list(log_likelihood = as.numeric(logLik(fit)), seconds = seconds), auto_unbox = TRUE, digits = NA))
