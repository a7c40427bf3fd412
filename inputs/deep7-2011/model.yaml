# The Deep 7 bottomfish complex of the main Hawaiian Islands: catch scenario S2 with index C1.
# Data and structure: Brodziak, Courtney, Wagatsuma, O'Malley, Lee, Walsh, Andrews, Humphreys and
# DiNardo (2011), "Stock Assessment of the Main Hawaiian Islands Deep7 Bottomfish Complex Through
# 2010", NOAA Technical Memorandum NMFS-PIFSC-29.
# scenarios.yaml has all twelve scenarios, and diagnostics.yaml the sensitivity runs.
format: 1
title: Main Hawaiian Islands Deep 7 bottomfish, 2011

production:
  years: [1949, 2010]
  units: {biomass: mlb, catch: klb}
  overfished_below: 0.7

  k: {lognormal: {mean: 18, cv: 0.5}, bounds: [0.001, 200]}
  r: {lognormal: {mean: 0.1, cv: 0.25}, bounds: [0.01, 1]}
  shape: {gamma: {shape: 0.5, rate: 0.5}}
  initial_depletion: {lognormal: {mean: 0.53, cv: 0.2}}
  process_error: {precision: {gamma: {shape: 0.2, rate: 0.1}, bounds: [1e-6, 1e6]}}

  catch:
    file: catch.csv
    column: reported_klb
    unreported: {column: unreported_S2_klb, range: [0.8, 1.2], ratio: 1.08}

  indices:
    cpue:
      file: cpue.csv
      rows: {scenario: C1}
      column: cpue_lb_per_trip
      relative_cv: relative_cv
      catchability: {q: {uniform: [1e-5, 1e5]}}
      error: {precision: {gamma: {shape: 0.2, rate: 1}, bounds: [1e-6, 1e6]}}

sample: {chains: 4, draws: 4000, thin: 4, target_acceptance: 0.6}

risk:
  interim: {2011: {catch: 254}}
  until: 2013
  catches: {from: 1, to: 1001, step: 2}
  probabilities: [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9]
