# A surplus-production model, for a stock with catches and an index but no ages.
# The tables hold simulated data: put yours in their place. docs/production.md has every key.
format: 1
title: A simulated stock

production:
  years: [1990, 2024]
  units: {biomass: t} # add `catch: kg` if the catch table has another unit
  overfished_below: 0.5 # of BMSY

  # Each of these is a number if known, and a prior if not.
  k: {lognormal: {median: 12000, cv: 0.6}} # carrying capacity
  r: {lognormal: {median: 0.3, cv: 0.4}} # growth rate
  form: schaefer # or fox; or in its place, shape: {gamma: {mean: 1, cv: 0.5}}
  initial_depletion: {lognormal: {median: 0.9, cv: 0.15}} # biomass over K in the first year
  process_error: {sd: {lognormal: {median: 0.08, cv: 0.3}}}

  catch: {file: catch.csv}
  indices:
    survey:
      file: index.csv
      catchability: {log_q: {uniform: [-20, 5]}}
      error: {sd: {lognormal: {median: 0.2, cv: 0.4}}}

sample: {chains: 4, draws: 2000}

risk:
  interim: {2025: {status_quo: 1}} # or what is known: {catch: 600}
  until: 2028
  process_error: true

# `assess` also runs these, if they are here.
# retro: {peels: 5}
# sensitivity: {runs: {fox: {form: fox}}, grid: {r.lognormal.median: [0.2, 0.4]}}
