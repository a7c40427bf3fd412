# The risk of overfishing from assumptions alone, with nothing fitted. The numbers are made up:
# put yours in their place. docs/risk.md has every key.
format: 1
title: Simulated risk

simulation:
  unit: t
  # Each of these is a number, or a distribution. K and r are drawn anew each year.
  k: 10000
  r: {lognormal: {mean: 0.3, cv: 0.2}}
  initial_biomass: {lognormal: {mean: 4000, cv: 0.3}} # at the start of the first year below
  catches: {2021: 800, 2022: 750, 2023: 820, 2024: 700}
  floor: 10 # trajectories that fall this low are discarded

risk: {until: 2026}

sensitivity:
  runs:
    slower growth: {r.lognormal.mean: 0.2}
