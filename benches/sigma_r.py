#!/usr/bin/env python3
"""Simulates stocks with a known sigma R, and estimates it with penalised and with random deviations.

    benches/sigma_r.py OTOLITH [RUNS [FISH_AGED_A_YEAR]]
"""
import json
import math
import random
import statistics
import subprocess
import sys
import tempfile

SIGMA, YEARS, AGES, M = 0.5, 30, 8, 0.3
MODEL = """format: 1
catch_at_age:
  years: [1, 30]
  ages: [1, 8]
  units: {weight: kg}
  natural_mortality: 0.3
  weight_at_age: 1
  reproduction: 1
  spawning_time: 0
  recruitment:
    log_r0: {start: 12, bounds: [8, 18]}
    mean: {}
    bias_correction: 1
    deviations: {years: [2, 30], phase: 2, sigma: {start: 0.4, bounds: [0.01, 2], phase: 3}}
  fleets:
    fleet:
      selectivity: {logistic: {a50: 3, slope: 2}}
      landings: {file: series.csv, column: landings, cv: 0.05, unit: fish}
      ages: {file: ages.csv, values: counts, likelihood: multinomial}
  indices:
    survey:
      selectivity: {same_as: fleet}
      index: {file: series.csv, column: index, cv: 0.3, unit: fish}
"""


def simulate(folder, aged):
    selectivity = [1 / (1 + math.exp(-2 * (age - 2))) for age in range(AGES)]
    numbers = [2e5 * math.exp(-M * age) / (1 - math.exp(-M) * (age == AGES - 1)) for age in range(AGES)]
    series, ages = ["year,landings,index"], ["year,n," + ",".join(str(age + 1) for age in range(AGES))]
    for year in range(1, YEARS + 1):
        f = 0.5 * math.sin(year / 12)
        z = [M + f * s for s in selectivity]
        catch = [n * (1 - M / z) * (1 - math.exp(-z)) for n, z in zip(numbers, z)]
        index = sum(n * s * math.exp(-z / 2) for n, s, z in zip(numbers, selectivity, z))
        series.append(f"{year},{sum(catch) * random.lognormvariate(0, 0.05)},{1e-5 * index * random.lognormvariate(0, 0.3)}")
        sample = random.choices(range(AGES), catch, k=aged)
        ages.append(f"{year},{aged}," + ",".join(str(sample.count(age)) for age in range(AGES)))
        alive = [n * math.exp(-z) for n, z in zip(numbers, z)]
        numbers = [2e5 * random.lognormvariate(0, SIGMA), *alive[:-2], alive[-2] + alive[-1]]
    for name, text in {"series.csv": "\n".join(series), "ages.csv": "\n".join(ages), "model.yaml": MODEL}.items():
        open(f"{folder}/{name}", "w").write(text + "\n")


def main(otolith, runs="100", aged="20"):
    random.seed(1)
    estimates = {"false": [], "true": []}
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(int(runs)):
            simulate(folder, int(aged))
            for is_random, found in estimates.items():
                command = [otolith, "fit", f"{folder}/model.yaml", "--set", f"recruitment.deviations.random={is_random}"]
                ran = subprocess.run(command, capture_output=True, text=True)
                if ran.returncode == 0:
                    found.append(json.load(open(f"{folder}/results/fit.json"))["parameters"]["recruitment.deviations.sigma"]["value"])
                elif ran.returncode != 3:
                    sys.exit(ran.stderr)
    for name, found in zip(["penalised", "random"], estimates.values()):
        mean, error = statistics.mean(found), statistics.stdev(found) / math.sqrt(len(found))
        print(f"{name:10} {len(found)} converged; mean sigma {mean:.3f} (error {error:.3f}) for {SIGMA}; {sum(x < 0.02 for x in found)} collapsed")


main(*sys.argv[1:]) if len(sys.argv) > 1 else sys.exit(__doc__)
