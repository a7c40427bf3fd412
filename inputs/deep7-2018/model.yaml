# The Deep 7 bottomfish complex of the main Hawaiian Islands.
# Data and structure: the 2018 benchmark stock assessment, NOAA Pacific Islands Fisheries Science Center.
# diagnostics.yaml adds its retrospective and sensitivity runs.
format: 1
title: Main Hawaiian Islands Deep 7 bottomfish, 2018

production:
  years: [1949, 2017] # the survey of 2016 is assigned to the start of 2017
  status_year: 2015
  units: {biomass: mlb}
  overfished_below: 0.844 # 1 - natural mortality

  k: {lognormal: {mean: 29, cv: 0.5}, bounds: [0.001, 200]}
  r: {lognormal: {mean: 0.1, cv: 0.25}, bounds: [0.01, 1]}
  shape: {gamma: {shape: 0.5, rate: 0.5}}
  initial_depletion: {lognormal: {mean: 0.53, cv: 0.2}}
  process_error: {precision: {gamma: {shape: 0.2, rate: 0.1}, bounds: [1e-6, 1e6]}}

  catch:
    file: catch.csv
    column: reported_mlb
    unreported: {column: unreported_mlb, range: [0.6, 1.4], ratio: 1.06}

  indices:
    early:
      file: cpue.csv
      rows: {series: 1, fitted: 1}
      column: cpue
      relative_cv: rel_cv
      catchability: {q: {uniform: [1e-5, 1e5]}}
      error: {precision: {gamma: {shape: 0.2, rate: 1}, bounds: [1e-6, 1e6]}}
    late:
      file: cpue.csv
      rows: {series: 2, fitted: 1}
      column: cpue
      relative_cv: rel_cv
      catchability: {q: {uniform: [1e-5, 1e5]}}
      error: {precision: {gamma: {shape: 0.2, rate: 1}, bounds: [1e-6, 1e6]}}
    survey:
      file: survey.csv
      column: relative_biomass_mlb
      catchability:
        radius: {lognormal: {mean: 20.2, cv: 0.5}, bounds: [7.5, 41.6]} # m
        area: 6.473e9 # 25,892 cells of 250,000 square metres
      error: {variance: 0.03676882}

sample: {chains: 4, draws: 4000, thin: 5, target_acceptance: 0.6}

risk:
  from: 2015
  interim: {2016: {catch: 0.281}, 2017: {catch: 0.3}}
  until: 2022
  catches: {to: 1, step: 0.004}
  probabilities: [0.01, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5]
