# Hawaiian bottomfish in three zones.
# Data and structure: Brodziak, Moffitt and DiNardo (2009), "Hawaiian Bottomfish Assessment Update
# for 2008", NOAA PIFSC Administrative Report H-09-02. The Mau and Hoomalu indices were not printed
# and are reconstructed from that report's results, so they are no fresh evidence about the fish.
format: 1
title: Hawaiian bottomfish in three zones, 2008

production:
  years: [1949, 2007]
  units: {biomass: klb}
  overfished_below: 0.7
  floor: 0.001

  form: schaefer
  k: {normal: {mean: 2000, variance: 100000}, bounds: [0, null]} # this prior decides the scale
  r: {beta: {alpha: 7.67, beta: 9}}
  process_error: {precision: {gamma: {shape: 4, rate: 0.01}}}

  zones:
    MHI: {k_multiple: 1, weight: 0.447, initial_depletion: 0.5999}
    Mau: {first_year: 1988, k_multiple: 0.277, weight: 0.124, initial_depletion: 0.8001}
    Hoomalu: {first_year: 1988, k_multiple: 0.96, weight: 0.429, initial_depletion: 0.8001}

  catch: {file: catch.csv, column: catch_klb}

  indices: # each takes the rows, and belongs to the zone, of its name
    MHI: &cpue
      file: cpue.csv
      column: cpue
      technology: technology
      catchability: {inverse_q: {gamma: {shape: 0.001, rate: 0.001}, bounds: [0.1, 10000]}}
      error: {precision: {gamma: {shape: 2, rate: 0.01}}}
    Mau: *cpue
    Hoomalu: *cpue

sample: {chains: 4, draws: 5000}

risk:
  zone: MHI
  interim:
    2008: {zones: {MHI: {catch: 266.409}, Mau: {harvest_rate: 0.03404}, Hoomalu: {harvest_rate: 0.07269}}}
  until: 2010
  catches: {from: 50, to: 550, step: 1}
  probabilities: [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95]
  policies:
    hmsy: {h_msy: 1}
    status_quo: {status_quo: 1}
