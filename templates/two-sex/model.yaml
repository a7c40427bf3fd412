# A stock with two sexes, whose biology and selectivity go by length. The data are simulated.
# Replace them with your own, and run `otolith check model.yaml`. In the simulation, SSB in 2024 was 2025 t
# of an unfished 7030 t, the males' M was 0.27, and Linf was 62 cm for females and 52 cm for males.
format: 1
title: A two-sex stock

catch_at_age:
  years: [1990, 2024]
  ages: [0, 15]
  units: {numbers: 1000 fish, weight: kg, length: cm, ssb: t}

  # With two sexes, any value may be {female: .., male: ..}.
  sexes: {female_share: 0.5}
  natural_mortality: {female: 0.22, male: {start: 0.25, phase: 3}}

  length_structure:
    classes: {first: 8, last: 74, width: 3} # lower edges
    growth:
      young_age: 1
      young_length: {start: 17, phase: 2}
      old_length: {female: {start: 58, phase: 2}, male: {start: 50, phase: 2}} # Linf, since there is no `old_age`
      k: {female: {start: 0.2, phase: 2}, male: {start: 0.25, phase: 2}}
      cv: {young: length_cv, old: length_cv}
    weight: 1e-5 * length^3

  curves:
    length_cv: {start: 0.1, bounds: [0.02, 0.3], phase: 3}
    maturity: {logistic: {l50: 38, width: 9}}

  # `over_lengths` turns a curve at length into its mean at each age.
  weight_at_age: {over_lengths: {of: weight_at_length}}
  reproduction: {over_lengths: {of: maturity * weight_at_length}, at_age: {0: 0}} # of a female
  spawning_time: 0
  ageing_error: {sd: 0.2 + 0.06 * age}

  recruitment:
    log_r0: {start: 9}
    beverton_holt: {steepness: 0.75}
    deviations:
      years: [1992, 2022]
      sigma: 0.5
      phase: 2
      early: {from: 1985}
      late: {}
      # The report draws this ramp beside what the data say of each year.
      bias_adjustment: {ramp: [1987, 1996, 2021, 2025], max: 0.9}

  initial: {before_first_year: true}

  # F follows from the landings, and is no parameter.
  solved_f: {method: hybrid}

  fleets:
    trawl:
      length_selectivity: {logistic: {l50: {start: 30, phase: 2}, width: {start: 8, bounds: [1, 30], phase: 2}}}
      retention: {logistic: {l50: {start: 35, phase: 3}, width: {start: 6, bounds: [1, 30], phase: 3}}}
      discard_mortality: 0.4
      landings: {file: landings.csv, unit: t, se: 0.01}
      discards: {file: discards.csv, unit: share of weight, se: 0.015, errors: normal}
      lengths: {file: lengths.csv, values: counts, sex: both, part: retained, likelihood: multinomial}

  indices:
    survey:
      length_selectivity: {logistic: {l50: {start: 20, phase: 2}, width: {start: 8, bounds: [1, 30], phase: 2}}}
      index: {file: survey.csv, unit: t, se: 0.15}
      floating_q: {}
      lengths: {file: lengths.csv, values: counts, sex: both, likelihood: multinomial}
      # Each row is the ages of one sex in one length class.
      ages: {file: ages.csv, values: counts, sex: by_row, conditional: true, likelihood: multinomial}

  benchmarks:
    limit: {spr: 0.45}
    depletion: [0.4]
    proxy_recruits: curve
    catch: dead

mcb:
  trials: 500

abc:
  until: 2030
  p_star: [0.4, 0.45]
  method: {lognormal: {sigma: 0.5, growth: 0.075}}
  control_rule: {threshold: 0.4, cutoff: 0.1}
