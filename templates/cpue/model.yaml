# A standardized index from logbooks. logbook.csv is SIMULATED: put yours in its place.
# docs/cpue.md has every key. An assessment reads results/index.csv as it is.
format: 1
title: A simulated logbook

cpue:
  file: logbook.csv # a row for each fishing event, with a `year` column
  catch: pounds
  effort: hours
  keep: {gear: handline, hours: {above: 0}}
  # directed: {share_of: all_pounds, at_least: 0.2}

  model: delta_lognormal # or lognormal, delta_gamma, tweedie, poisson, quasi_poisson, negative_binomial
  factors: [quarter] # columns of numbers that are not covariates
  formula: year + area + (1 | fisher) # curves too, such as s(depth) or poly(wind, 2)
  select: {candidates: "quarter + log(depth) + wind + area:quarter", aic_drop: 2}
  method: reml

  # cluster: fisher # for CVs that allow for a fisher's events being alike
  # bootstrap: 1000
