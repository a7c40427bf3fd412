# The risk of overfishing Deep 7 bottomfish in 2008, simulated from an earlier assessment's estimates.
# Data and structure: Brodziak (2008), "An Assessment of the Risk of Archipelagic Overfishing for
# Alternative Total Allowable Catches of Deep-7 Bottomfish in the Main Hawaiian Islands", NOAA PIFSC
# Administrative Report H-08-03.
format: 1
title: Deep 7 bottomfish, risk of overfishing in 2008

simulation:
  unit: klb
  k: 3186.215
  r: {normal: {mean: 0.455, cv: 0.1}}
  initial_biomass: {normal: {mean: 669.105, cv: 0.25}} # 0.42 BMSY in 2004
  catches: {2004: 366.358, 2005: 335.905} # all bottomfish
  partial_catches: {2006: 193.643, 2007: 177.838} # Deep 7 only
  share: {normal: {mean: 0.658, cv: 0.02}}
  floor: 1
  trajectories: 1000000

risk:
  until: 2008
  limits: {f_target: 1.6036, f_msy: 1} # the target is 0.76 of F in 2004, which was 2.11 FMSY
  probabilities: [0.005, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.995]

sensitivity:
  runs:
    B2004_x1.5: {initial_biomass.normal.mean: 1003.6575}
    B2004_x2/3: {initial_biomass.normal.mean: 446.07}
    cv_B2004_x2: {initial_biomass.normal.cv: 0.5}
    R_x1.5: {r.normal.mean: 0.6825}
    R_x2/3: {r.normal.mean: 0.303333}
    cv_R_x2: {r.normal.cv: 0.2}
    catch2007_x1.5: {partial_catches.2007: 266.757}
    catch2007_x2/3: {partial_catches.2007: 118.559}
    p_deep7_x1.25: {share.normal.mean: 0.8225}
    p_deep7_x0.75: {share.normal.mean: 0.4935}
    cv_p_deep7_x2: {share.normal.cv: 0.04}
    K_x1.5: {k.normal.mean: 4779.32, k.normal.cv: 0.1}
    K_x2/3: {k.normal.mean: 2124.14, k.normal.cv: 0.1}
    cv_K_x2: {k.normal.cv: 0.2, k.normal.mean: 3186.215}
