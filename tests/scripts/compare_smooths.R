# Fits the same curves with Otolith and with glm and mgcv, and stops unless the indices and their CVs agree.
# Argument: the program. The working folder holds the simulated tows.csv.
suppressMessages(library(mgcv))
library(splines)
program <- commandArgs(TRUE)[1]
tows <- transform(read.csv("tows.csv", stringsAsFactors = TRUE), year = factor(year))
cycle <- list(month = c(0.5, 12.5))

# `ours` and `theirs` are the terms beside the year. The tolerance is a share of the index, and five times that of a CV.
agree <- function(model, family, ours, theirs = ours, tolerance = 1e-4, method = "REML", events = tows) {
  write.csv(events, "events.csv", row.names = FALSE)
  keys <- c(file = "events.csv", catch = "fish", model = model, method = tolower(method),
            formula = paste("year +", ours))
  writeLines(c("format: 1", "cpue:", paste0("  ", names(keys), ": ", keys)), "compared.yaml")
  stopifnot(system2(program, "cpue compared.yaml --out compared --quiet", stdout = FALSE, stderr = FALSE) == 0)
  index <- read.csv("compared/index.csv")
  is_lognormal <- model == "lognormal"
  formula <- as.formula(paste(if (is_lognormal) "log(fish)" else "fish", "~ year +", theirs))
  fit <- gam(formula, family, events, method = method, knots = if (grepl("cc", theirs)) cycle,
             control = gam.control(scale.est = "pearson", epsilon = 1e-10))
  sums <- sapply(levels(events$year), function(own) {
    design <- predict(fit, transform(events, year = factor(own, levels(events$year))), type = "lpmatrix")
    rates <- as.vector(exp(design %*% coef(fit) + if (is_lognormal) fit$sig2 / 2 else 0))
    gradient <- colSums(design * rates) / sum(rates)
    c(mean(rates), sqrt(gradient %*% vcov(fit) %*% gradient))
  })
  gaps <- c(max(abs(index$index / sums[1, ] - 1)), max(abs(index$cv_ml / sums[2, ] - 1)))
  cat(sprintf("%-18s %-4s %-58s %.1e %.1e\n", model, method, ours, gaps[1], gaps[2]))
  all(gaps < c(1, 5) * tolerance)
}

caught <- subset(tows, fish > 0)
cubic <- "s(depth, bs = 'cr')"
stopifnot(all(
  agree("poisson", poisson, "zone * poly(log(depth), 3) + ns(x, 4) + cut(y, 4)"),
  agree("poisson", poisson, "ns(depth, knots = c(120, 160), Boundary.knots = c(80, 250))"),
  agree("poisson", poisson, "s(depth)", cubic),
  agree("poisson", poisson, "s(depth)", cubic, method = "ML"),
  agree("lognormal", gaussian, "s(depth)", cubic, events = caught),
  agree("lognormal", gaussian, "s(depth, bs = 'tp')", events = caught),
  agree("lognormal", gaussian, "s(month, bs = 'cc', k = 8, knots = c(0.5, 12.5))", "s(month, bs = 'cc', k = 8)",
        events = caught),
  agree("lognormal", gaussian, "te(x, y)", events = caught),
  agree("lognormal", gaussian, "te(depth, month, bs = c('cr', 'cc'), knots = list(month = c(0.5, 12.5)))",
        "te(depth, month, bs = c('cr', 'cc'))", events = caught),
  agree("lognormal", gaussian, "zone + s(depth, bs = 'cr', by = zone)", events = caught),
  agree("lognormal", gaussian, "s(depth, bs = 'cr', k = 5, by = year)", events = caught),
  # A thin plate spline's basis is cut off at other functions, since Otolith scales the distances.
  agree("lognormal", gaussian, "s(x, y)", events = caught, tolerance = 0.001),
  # mgcv's covariance has the expected information, and `cv_ml` the observed.
  agree("negative_binomial", nb(), "s(depth) + te(x, y)", paste(cubic, "+ te(x, y)"), tolerance = 0.02),
  agree("tweedie", tw(), "s(depth) + s(x, y)", paste(cubic, "+ s(x, y)"), tolerance = 0.02, method = "ML"),
  agree("quasi_poisson", quasipoisson, "s(depth)", cubic, tolerance = 0.02)
))
