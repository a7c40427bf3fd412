# A surplus-production model, for a stock with catches and an index but no ages.
# The tables hold simulated data: put yours in their place. docs/production.md has every key.
format: 1
title: A simulated stock

production:
  years: [1990, 2024]
  units: {biomass: t} # add `catch: kg` if the catch table has another unit
  overfished_below: 0.5 # of BMSY

  # Each of these is a number if known, and a prior if not. None depends on a unit.
  k_over_largest_catch: {lognormal: {median: 10, cv: 0.8}} # or the carrying capacity itself, as `k`
  r: {lognormal: {median: 0.3, cv: 0.4}} # growth rate; or {lognormal: {range: [0.1, 0.6]}}
  form: schaefer # or fox; for any other shape, give BMSY / K as `p_msy`, and r as `pella_tomlinson_r`
  initial_depletion: {lognormal: {median: 0.9, cv: 0.15}} # biomass over K in the first year
  process_error: {sd: {lognormal: {median: 0.08, cv: 0.3}}}

  catch: {file: catch.csv}
  indices:
    survey:
      file: index.csv # add `se: COLUMN` if each year has a standard error
      error: {sd: {lognormal: {median: 0.2, cv: 0.4}}}

sample: {chains: 4, draws: 2000}

risk:
  interim: {2025: {status_quo: 1}} # or what is known: {catch: 600}
  until: 2028
  process_error: true

# `assess` also runs these, if they are here.
# retro: {peels: 5, hindcast: true}
# sensitivity: {runs: {fox: {form: fox}}, grid: {r.lognormal.median: [0.2, 0.4]}}
# maximum_likelihood: true
