# Reads a production model's draws with the posterior package, and checks Otolith's statistics against R's.
read <- function(name) read.csv(file.path("results", paste0(name, ".csv")), check.names = FALSE)
draws <- posterior::as_draws_df(read("draws"))
ours <- subset(read("posterior"), !is.na(rhat))
measures <- c("mean", "sd", "median", "rhat", "ess_bulk", "ess_tail", "mcse_mean")
theirs <- posterior::summarise_draws(posterior::subset_draws(draws, ours$name), measures)
stopifnot(nrow(ours) > 10, posterior::nchains(draws) == 3)
for (measure in measures) stopifnot(all.equal(ours[[measure]], as.numeric(theirs[[measure]]), tolerance = 1e-6))

tests <- read("residual_tests")
for (name in tests$index) with(subset(read("index_fits"), index == name), {
  own <- tests[tests$index == name, ]
  spread <- length(year) * summary(lm(standardized^2 ~ year))$r.squared
  expected <- c(shapiro.test(standardized)$p.value, cor.test(year, standardized)$p.value, pchisq(spread, 1, lower.tail = FALSE))
  stopifnot(all.equal(c(own$p_normal, own$p_trend, own$p_constant_variance), expected, tolerance = 1e-5))
})
