# Golden tilefish off the southeastern United States.
# Data and structure: "Stock Assessment of Golden Tilefish off the Southeastern United States:
# 2016 SEDAR Update Assessment", NMFS Southeast Fisheries Science Center, April 2016.
# The report prints one data weight and no priors. The others were recovered from its estimates;
# docs/tilefish.md says how, and which of its figures are matched only roughly.
#
# A number is fixed, and a map with `start` is estimated. Every value has a path, such as
# fleets.longline.selectivity.logistic.a50, which `--set`, draws and sensitivity runs change.
format: 1
title: Golden tilefish, 2016 update

catch_at_age:
  years: [1962, 2014]
  ages: [1, 25] # the last is a plus group
  units: {weight: t, biomass: t, landings: klb gutted, ssb: t of gonad}

  # Length in mm at mid-year. Each name can be used in formulas.
  growth:
    length:
      linf: 825.1
      k: 0.189
      t0: -0.47
      cv: {start: 0.1, bounds: [0.05, 0.4], phase: 3, prior: {normal: {mean: 0.1175, sd: 0.0294}}}
    female_length: {linf: 806.3, k: 0.167, t0: -0.47}
  length_bins: {first: 340, last: 1000, width: 30}

  # Any values and curves that the keys below refer to.
  curves:
    m: 0.1083 # the bootstrap draws this, and so scales M at every age
    m_at_age: {file: life_history.csv, column: natural_mortality}
    maturity: {file: life_history.csv, column: female_maturity}
    female_grams: 4.04e-6 * female_length^3.155
    gonad_tonnes: 1e-6 * exp(-9.16802) * female_grams^1.70498

  natural_mortality: m_at_age * m / 0.1083
  weight_at_age: 4.04e-12 * length^3.155 # whole
  catch_weight_at_age: weight_at_age / 1.05893 # gutted
  reproduction: 0.5 * maturity * gonad_tonnes # half of the fish are female
  spawning_time: 0.42

  recruitment:
    log_r0: {start: 13, bounds: [8, 18]}
    beverton_holt: {steepness: 0.84}
    deviations:
      years: [1976, 2007]
      bounds: [-5, 5]
      phase: 3
      sigma: {start: 0.4, bounds: [0.01, 1.2], phase: 4, prior: {normal: {mean: 0.6, sd: 0.213}}}

  # 1962 is in equilibrium with a little longlining.
  initial: {f: 0.01, fleets: [longline]}

  # A table's `fleet` column says which rows belong to each fleet and index.
  # A weight divides an index's CVs, and multiplies a composition's sample sizes.
  fleets:
    handline:
      selectivity:
        logistic:
          a50: {start: 5, bounds: [1, 10], phase: 3}
          slope: {start: 2, bounds: [0.5, 12], phase: 4, prior: {normal: {mean: 1.438, sd: 0.359}}}
      landings: {file: landings.csv, unit: klb gutted}
      f: {log_mean: {start: -5, bounds: [-10, 0]}, deviations: {bounds: [-10, 10], phase: 2}}
      # The likelihood counts trips, and the bootstrap draws fish.
      ages: {file: age_comps.csv, likelihood: robust_multinomial, sample_size: n_trips, fish: n_fish, weight: 0.249}
      lengths: {file: length_comps.csv, likelihood: robust_multinomial, sample_size: n_trips, fish: n_fish, weight: 1.24}

    longline:
      selectivity:
        logistic:
          a50: {start: 5, bounds: [1, 10], phase: 3}
          slope: {start: 2, bounds: [0.5, 12], phase: 4, prior: {normal: {mean: 1.418, sd: 0.354}}}
      landings: {file: landings.csv, unit: klb gutted}
      f: {log_mean: {start: -5, bounds: [-10, 0]}, deviations: {bounds: [-10, 10], phase: 2}}
      ages: {file: age_comps.csv, likelihood: robust_multinomial, sample_size: n_trips, fish: n_fish, weight: 0.150}
      lengths: {file: length_comps.csv, likelihood: robust_multinomial, sample_size: n_trips, fish: n_fish, weight: 0.151}

    recreational: # from 1981; it has no F before its first row
      selectivity:
        logistic:
          a50: {start: 5, bounds: [1, 10], phase: 3}
          slope: {start: 2, bounds: [0.5, 12], phase: 4, prior: {normal: {mean: 3.402, sd: 0.851}}}
      # Listed as whole weight, but the report's results follow only if they are fitted as gutted.
      landings: {file: landings.csv, unit: klb gutted}
      f: {log_mean: {start: -5, bounds: [-10, 0]}, deviations: {bounds: [-10, 10], phase: 2}}
      lengths: {file: length_comps.csv, likelihood: robust_multinomial, sample_size: n_trips, fish: n_fish, weight: 0.253}

  indices:
    longline: # the commercial catch rate
      selectivity: {same_as: longline}
      index: {file: indices.csv, unit: klb, weight: 3}
      log_q: {start: -8, bounds: [-14, -4]}

    marmap: # a longline survey, each of whose points pools several years
      selectivity:
        logistic:
          a50: {start: 5, bounds: [1, 10], phase: 3}
          slope: {start: 2, bounds: [0.5, 12], phase: 4, prior: {normal: {mean: 2.670, sd: 0.667}}}
      index:
        file: indices.csv
        unit: klb
        weight: 1.38
        pool: {1985: [1983, 1986], 1998: [1996, 1999], 2002: [2000, 2003], 2006: [2004, 2007], 2010: [2009, 2010]}
      log_q: {start: -8, bounds: [-14, -4]}
      ages:
        file: age_comps.csv
        likelihood: robust_multinomial
        sample_size: n_trips
        fish: n_fish
        weight: 0.0247
        timing: 0 # 1 January of each window's last year
        pool: {1985: 1986, 1998: 1999, 2002: 2003, 2006: 2007}

  benchmarks:
    msst: 0.75 # of SSBMSY
    current_years: 3
    spr: [0.3, 0.4, 0.5]

# Each trial resamples the data, draws these values and refits.
mcb:
  trials: 5000
  draw:
    recruitment.beverton_holt.steepness: {beta: {alpha: 5.94, beta: 1.97}, bounds: [0.32, 0.99]}
    curves.m: {normal: {mean: 0.1083, sd: 0.039949}, bounds: [0.03, 0.21]}
    indices.longline.index.weight: {uniform: [2.25, 3.75]}
  drop:
    apical_f: {above: 6}
    recruitment.deviations.sigma: {above: 1}

abc:
  p_star: [0.35, 0.5]
  from: 2017
  until: 2024
  interim: {f: f_current} # 2015 and 2016
  uncertain_ages: [2, 7] # the cohorts after the last recruitment deviation
  replicates: 20000
  scenarios:
    f_current: {f: f_current}
    f_msy: {f: f_msy}
    f_75_percent: {f: f_msy, times: 0.75}

retro: {peels: 8}

sensitivity:
  runs:
    S1 plain multinomial:
      fleets.handline.ages.likelihood: multinomial
      fleets.handline.lengths.likelihood: multinomial
      fleets.longline.ages.likelihood: multinomial
      fleets.longline.lengths.likelihood: multinomial
      fleets.recreational.lengths.likelihood: multinomial
      indices.marmap.ages.likelihood: multinomial
    S2 recreational as handline:
      fleets.recreational.selectivity: {same_as: handline}
