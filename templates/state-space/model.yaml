# A state-space assessment to start from. Its tables hold simulated data: replace them with yours,
# change what follows to suit, and run `otolith check model.yaml` after each change.
#
# A number is fixed, and a map with `start` is estimated, with optional `bounds`, `phase` and `prior`.
# The comments give the true values of the simulation. In 2024 the true SSB was 137000 t, and Fbar 0.275.
format: 1
title: A simulated stock with random survival

catch_at_age:
  years: [1995, 2024]
  ages: [1, 7] # the last is a plus group
  f_bar_ages: [3, 6] # benchmarks, status and advice use the mean F of these ages
  units: {numbers: 1000 fish, weight: kg, ssb: t} # thousands of fish times kg are tonnes

  # Names for formulas to use: a number, a formula, a column of a table, or a shape.
  curves:
    maturity: {file: life_history.csv, column: maturity}
    m_at_age: {file: life_history.csv, column: natural_mortality}
    m_scale: 1 # the bootstrap draws this

  natural_mortality: m_scale * m_at_age
  weight_at_age: {by_year: {file: stock_weight.csv}} # a row for each year, and a column for each age
  reproduction: maturity * weight_at_age
  spawning_time: 0.2

  # The first year's numbers at age are free, and are integrated out.
  initial: {log_numbers: {start: [11, 10, 9.5, 9, 8.5, 8, 8], random: true}}

  recruitment:
    log_r0: {start: 11} # the logarithm of median recruits, in thousands; truly 10.82
    mean: {} # or `beverton_holt`, `ricker`, or `random_walk: {}` without `log_r0`
    deviations: {years: [1996, 2024], sigma: {start: 0.4}, random: true, phase: 1} # truly 0.5

  # The numbers at each older age are random about the survivors of the year before.
  survival: {sigma: {start: 0.2}, phase: 1} # truly 0.15

  fleets:
    fishery:
      # ln F at age is a random walk, so the fleet needs no selectivity.
      f:
        random_walk:
          ages: [1, 2, 3, 4, 5-7] # the oldest three share an F
          sigma: {start: 0.2} # truly 0.15
          age_correlation: {start: 0.5} # of neighbouring groups' steps; truly 0.8
      at_age:
        file: catch.csv
        unit: 1000 fish
        sd: {at_age: {1: {start: 0.3}, 2-: {start: 0.3}}} # of the logarithms; truly 0.35 and 0.15

  indices:
    survey:
      timing: 0.5
      log_q: {at_age: {1: {start: -6}, 2: {start: -6}, 3-: {start: -6}}} # truly -6.91, -6.21 and -5.81
      at_age:
        file: survey.csv
        unit: 1000 fish # for an index, this only scales q
        plus_group: false # its last column is age 6 alone
        sd: {start: 0.3} # truly 0.25

  benchmarks:
    limit: {spr: 0.4} # or a given Fbar: {f: 0.25}
    biology: {mean_of: [2020, 2024]} # the weights of benchmarks and projections
    msst: 0.5 # of SSB at the limit

# Each trial redraws the observations, draws these values by their paths, and refits.
mcb:
  trials: 200
  draw:
    curves.m_scale: {lognormal: {median: 1, cv: 0.1}, bounds: [0.7, 1.4]}

abc:
  p_star: [0.3, 0.5]
  from: 2026
  until: 2028
  interim: {f: f_current}
  # uncertainty: normal # start from the fit's normal approximation, in place of the trials
  # simulation: {limit_ssb: 80000} # reference points by long-term simulation

# `assess` runs each diagnostic that has a key here.
residuals: {}
retro: {peels: 5}
# selftest: {runs: 100}
