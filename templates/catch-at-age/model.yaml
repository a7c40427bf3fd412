# A catch-at-age assessment to start from. Its tables hold simulated data: replace them with yours,
# change what follows to suit, and run `otolith check model.yaml` after each change.
#
# A number is fixed, and a map with `start` is estimated, with optional `bounds`, `phase` and `prior`.
format: 1
title: A simulated stock

catch_at_age:
  years: [1990, 2024]
  ages: [1, 12] # from 0 or 1; the last is a plus group
  units: {weight: kg, biomass: t, landings: t, ssb: t} # `weight` is the unit of weight at age

  # Length at mid-year. For length data, add a `cv` here, and `length_bins`.
  growth:
    length: {linf: 700, k: 0.22, t0: -0.5}

  # Names for formulas to use: a number, a formula, a column of a table, or a shape.
  curves:
    maturity: {file: life_history.csv, column: maturity}
    m_at_age: {file: life_history.csv, column: natural_mortality}
    m_scale: 1 # the bootstrap draws this

  natural_mortality: m_scale * m_at_age
  weight_at_age: 1.2e-8 * length^3
  reproduction: 0.5 * maturity * weight_at_age / 1000 # tonnes of mature females per fish
  spawning_time: 0.4
  epsilon: {series: 0} # nothing is added to catches and indices, so their units cannot change a result

  recruitment:
    log_r0: {start: 14, bounds: [8, 22]} # the logarithm of unfished recruits, in fish
    beverton_holt: {steepness: 0.75} # or `ricker`, or `mean: {}`
    deviations: {years: [1991, 2022], sigma: 0.5}

  # The first year is in equilibrium with the fleets' F of the first three years.
  initial: {f_multiplier: 1}

  # A table's `fleet` column says which rows belong to each name below.
  fleets:
    commercial:
      # For blocks of years, write: selectivity: {1990-2004: {logistic: ..}, 2005-: {logistic: ..}}
      selectivity:
        logistic:
          a50: {start: 4, bounds: [1, 10], phase: 3}
          slope: {start: 2, bounds: [0.2, 10], phase: 3}
      landings: {file: landings.csv, unit: t}
      ages: {file: ages.csv, values: counts, likelihood: dirichlet_multinomial}

    recreational:
      selectivity:
        logistic:
          a50: {start: 3, bounds: [1, 10], phase: 3}
          slope: {start: 2, bounds: [0.2, 10], phase: 3}
      landings: {file: landings.csv, unit: 1000 fish}
      ages: {file: ages.csv, values: counts, likelihood: dirichlet_multinomial}

    # Dead discards are a fleet of their own.
    releases:
      selectivity: {at_age: {1: 0.4, 2: 1, 3: 0.6, 4: 0.15, 5-: 0}}
      discards: {file: discards.csv, fleet: recreational, unit: 1000 fish, release_mortality: 0.2}

  indices:
    survey:
      # A catch rate would follow its fleet: selectivity: {same_as: commercial}
      selectivity:
        logistic:
          a50: {start: 2, bounds: [0.5, 10], phase: 3}
          slope: {start: 2, bounds: [0.2, 10], phase: 3}
      index: {file: indices.csv, unit: fish}
      ages: {file: ages.csv, values: counts, likelihood: dirichlet_multinomial}

  benchmarks:
    limit: msy # or a proxy: {spr: 0.4}
    msst: 0.75 # of SSB at the limit

# Each trial resamples the data, draws these values by their paths, and refits.
mcb:
  trials: 500
  draw:
    curves.m_scale: {lognormal: {median: 1, cv: 0.15}, bounds: [0.6, 1.6]}
    recruitment.beverton_holt.steepness: {beta: {mean: 0.75, sd: 0.08}, bounds: [0.4, 0.98]}
    fleets.releases.discards.release_mortality: {uniform: [0.1, 0.3]}

abc:
  p_star: [0.3, 0.5]
  from: 2027
  until: 2031
  interim: {f: f_current} # or what is known: {2025: {landings: 310}, 2026: {f: f_current}}

# `assess` runs each diagnostic that has a key here.
retro: {peels: 5}
sensitivity:
  runs:
    Low M: {curves.m_scale: 0.8}
    High M: {curves.m_scale: 1.2}
# profile: {over: {recruitment.log_r0: {}}, intervals: [f_msy]}
# jitter: {runs: 20}
# selftest: {runs: 100}
