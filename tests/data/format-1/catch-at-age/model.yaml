format: 1
title: A simulated stock
catch_at_age:
  years: [2015, 2024]
  ages: [1, 12]
  units: {weight: kg}
  natural_mortality: 0.25
  weight_at_age: 4 * (1 - exp(-0.22 * (age + 1)))^3
  reproduction: weight_at_age * plogis(2 * (age - 4))
  spawning_time: 0.4
  recruitment: {log_r0: {start: 14}, beverton_holt: {steepness: 0.75}, deviations: {years: [2016, 2022], sigma: 0.5}}
  initial: {f_multiplier: 1}
  fleets:
    commercial:
      selectivity: {logistic: {a50: {start: 4}, slope: {start: 2}}}
      landings: {file: landings.csv, unit: t}
      ages: {file: ages.csv, values: counts, likelihood: multinomial}
  indices:
    survey: {selectivity: {logistic: {a50: 2, slope: 2}}, index: {file: indices.csv, unit: fish}}
mcb: {trials: 8, draw: {natural_mortality: {uniform: [0.2, 0.3]}}}
abc: {until: 2027, replicates: 100}
