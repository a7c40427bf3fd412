format: 1
title: A simulated stock
production:
  years: [2017, 2024]
  units: {biomass: t}
  overfished_below: 0.5
  k: {lognormal: {median: 12000, cv: 0.6}}
  r: {lognormal: {median: 0.3, cv: 0.4}}
  form: schaefer
  initial_depletion: {lognormal: {median: 0.9, cv: 0.15}}
  process_error: {sd: {lognormal: {median: 0.08, cv: 0.3}}}
  catch: {file: catch.csv}
  indices:
    survey:
      file: index.csv
      catchability: {log_q: {uniform: [-20, 5]}}
      error: {sd: {lognormal: {median: 0.2, cv: 0.4}}}
sample: {chains: 2, warmup: 200, draws: 150, thin: 3}
risk:
  interim: {2025: {status_quo: 1}}
  until: 2026
  catches: {to: 3000, step: 100}
  process_error: true
