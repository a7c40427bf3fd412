# Four scenarios of unreported catch by three of fishing power, their weighted risk, and the
# decision tables: otolith assess scenarios.yaml
format: 1
extends: model.yaml
title: Main Hawaiian Islands Deep 7 bottomfish, 2011, averaged over scenarios

risk:
  scenarios:
    catch:
      S1: {weight: 0.05, set: {catch.unreported.column: unreported_S1_klb, catch.unreported.ratio: 2.5}}
      S2: {weight: 0.8}
      S3:
        weight: 0.1
        set:
          catch.unreported.column: unreported_S3_klb
          catch.unreported.ratio: 0.2
          k.lognormal: {mean: 9, cv: 0.25}
          initial_depletion.lognormal.mean: 0.62
      S4:
        weight: 0.05
        set: {catch.unreported: null, k.lognormal: {mean: 9, cv: 0.25}, initial_depletion.lognormal.mean: 0.62}
    index:
      C1: {weight: 0.5}
      C2: {weight: 0.4, set: {indices.cpue.rows.scenario: C2}}
      C3: {weight: 0.1, set: {indices.cpue.rows.scenario: C3}}
  decisions: {within: {catch: S2}, probabilities: [0.25, 0.5]}
