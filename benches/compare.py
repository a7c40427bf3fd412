#!/usr/bin/env python3
"""Times Otolith beside its peers, in CPU seconds on one thread, and prints the ratios.

    benches/compare.py tilefish PEER.R [ROUNDS]   a gradient, a fit and a trial against TMB
    benches/compare.py assess      the whole main job: threads, memory, and the cost of `abc`
    benches/compare.py fits DIR    a fit of each DIR/STOCK/model.yaml
    benches/compare.py sampler     effective draws per second on the 2018 Deep 7 model
    benches/compare.py volatility [DATA.csv]   a fit with random effects against TMB, and its scaling
    benches/compare.py suite PEER.R CASES [ROUNDS]   six of TMB's examples, and a second thread
    benches/compare.py cpue [EVENTS [lmer]]    a large simulated logbook; with `lmer`, beside it

PEER.R fits the same model in TMB, and prints JSON with `gradient_seconds`, `fit_seconds` and `trial_seconds`.
The peers need Debian's r-cran-tmb, r-cran-rcppeigen, r-cran-lme4 and r-cran-jsonlite. The two sides take turns,
and each ratio is the median over the rounds, since a shared machine's speed drifts.
"""
import csv
import json
import math
import os
import pathlib
import random
import statistics
import subprocess
import sys
import tempfile
import time
from types import SimpleNamespace

ROOT = pathlib.Path(__file__).resolve().parent.parent
TILEFISH = ROOT / "inputs/tilefish-2016/model.yaml"
SCRATCH = tempfile.TemporaryDirectory()


def built(*targets):
    """The programs of an ordinary release build, by name."""
    command = ["cargo", "build", "--release", "--bins", "--examples", *targets, "--message-format=json"]
    messages = map(json.loads, subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout.splitlines())
    return {message["target"]["name"]: message["executable"] for message in messages if message.get("executable")}


def run(*command):
    """A command's CPU and wall seconds, and its peak memory in MB."""
    start = time.monotonic()
    environment = {**os.environ, "RAYON_NUM_THREADS": "1"}
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"this failed: {command}")
    return SimpleNamespace(cpu=usage.ru_utime + usage.ru_stime, wall=time.monotonic() - start, memory=usage.ru_maxrss / 1024)


def fresh():
    return tempfile.mkdtemp(dir=SCRATCH.name)


def peer(script, *arguments):
    return json.loads(subprocess.run(["Rscript", ROOT / "benches" / script, *map(str, arguments)], check=True, stdout=subprocess.PIPE).stdout)


def fit_seconds(otolith, model, times=7):
    return statistics.median(run(otolith, "fit", model, "--threads", 1, "--out", fresh()).cpu for _ in range(times))


def show(name, pairs):
    ratio = statistics.median(theirs / ours for ours, theirs in pairs)
    ours, theirs = (1e3 * statistics.median(side) for side in zip(*pairs))
    print(f"{name:10} Otolith {ours:9.3f} ms   peer {theirs:9.3f} ms   {ratio:5.1f} times as fast")


def tilefish(script, rounds="7"):
    programs = built("--bench", "gradients")
    pairs = {"gradient": [], "fit": [], "trial": []}
    for _ in range(int(rounds)):
        tmb = peer(pathlib.Path(script).resolve())
        # As for TMB, the best of five batches.
        batch = lambda count: min(run(programs["gradients"], TILEFISH, count).cpu for _ in range(5))
        ours = {
            "gradient": (batch(5000) - batch(0)) / 5000,
            "fit": fit_seconds(programs["otolith"], TILEFISH),
            "trial": run(programs["otolith"], "mcb", TILEFISH, "--trials", 300, "--threads", 1, "--out", fresh()).cpu / 300,
        }
        for name, seconds in ours.items():
            pairs[name].append((seconds, tmb[f"{name}_seconds"]))
    for name, measured in pairs.items():
        show(name, measured)


def assess():
    otolith, out = built()["otolith"], fresh()
    trials = lambda threads: run(otolith, "mcb", TILEFISH, "--trials", 1000, "--threads", threads, "--out", fresh()).wall
    print(f"two threads give {statistics.median(trials(1) / trials(2) for _ in range(3)):.2f} times the trials per second")
    whole = run(otolith, "assess", TILEFISH, "--threads", 2, "--out", out)
    print(f"assess: {whole.wall:.0f} s on two threads, {whole.cpu:.0f} CPU s, {whole.memory:.0f} MB")
    abc = run(otolith, "abc", TILEFISH, "--threads", 2, "--out", out).cpu
    runs = sum(run(otolith, step, TILEFISH, "--threads", 1, "--out", out).cpu for step in ["retro", "sensitivity"])
    print(f"abc costs 1/{(whole.cpu - abc - runs) / abc:.0f} of the bootstrap")
    print(f"8 peels and 2 sensitivity runs cost {runs / fit_seconds(otolith, TILEFISH):.1f} cold fits")


def fits(folder):
    otolith = built()["otolith"]
    for model in sorted(pathlib.Path(folder).glob("*/model.yaml")):
        print(f"{model.parent.name:20} {fit_seconds(otolith, model, 3):6.3f} s")


def rows(folder, name):
    return list(csv.DictReader(open(f"{folder}/{name}.csv")))


def sampler():
    otolith, rates = built()["otolith"], []
    for seed in range(1, 8):
        out = fresh()
        cost = run(otolith, "sample", ROOT / "inputs/deep7-2018/model.yaml", "--threads", 1, "--seed", seed, "--out", out)
        key = ["k", "r", "shape", "msy", "b_msy", "h_msy", "biomass", "q.early", "q.late", "process_variance"]
        ess, name = min((float(row["ess_bulk"]), row["name"]) for row in rows(out, "posterior") if row["name"] in key)
        gradients = json.load(open(f"{out}/sample.json"))["gradients"]
        rates.append(ess / cost.cpu)
        print(f"ESS {ess:.0f} for {name} in {cost.cpu:.1f} s and {cost.memory:.0f} MB; {gradients / ess:.0f} gradients each")
    print(f"{statistics.median(rates):.0f} effective draws per CPU second")


def simulated_returns(days, seed=0):
    path, x = f"{fresh()}/returns.csv", 0
    random.seed(days + seed)
    with open(path, "w") as table:
        print("day,return", file=table)
        for day in range(days):
            x = random.gauss(0.97 * x, 0.2)
            print(f"{day},{random.gauss(0, math.exp((x - 1) / 2))}", file=table)
    return path


def volatility(data=None):
    program, data, build = built()["volatility"], data or simulated_returns(945), fresh()
    fit = lambda data: sorted((run(program, "fit", data, "--threads", 1, "--out", fresh()) for _ in range(5)), key=lambda cost: cost.cpu)[2]
    show("volatility", [(fit(data).cpu, peer("tmb/volatility.R", ROOT / "benches/tmb/volatility.cpp", build, data)["seconds"]) for _ in range(3)])
    # The count of steps varies with the data, so there are several sets.
    pairs = [(fit(simulated_returns(1000, seed)), fit(simulated_returns(10_000, seed))) for seed in range(5)]
    times, memory = ([round(getattr(large, cost) / getattr(small, cost), 1) for small, large in pairs] for cost in ["cpu", "memory"])
    print(f"ten times the days take {statistics.median(times)} times the time (of {times}) and {statistics.median(memory)} times the memory")


def suite(script, cases, rounds="3"):
    program, pairs = built()["tmb_suite"], {}
    fit = lambda name, threads: [run(program, name, f"{cases}/{name}", "--threads", threads, "--out", fresh()) for _ in range(5)]
    for _ in range(int(rounds)):
        # As for TMB, the least of five.
        for name, tmb in peer(pathlib.Path(script).resolve()).items():
            pairs.setdefault(name, []).append((min(cost.cpu for cost in fit(name, 1)), tmb["fit_seconds"]))
    for name, measured in pairs.items():
        show(name, measured)
    ratios = [statistics.median(theirs / ours for ours, theirs in measured) for measured in pairs.values()]
    one, two = (min(cost.wall for cost in fit("spde", threads)) for threads in [1, 2])
    print(f"geometric mean {statistics.geometric_mean(ratios):.1f}; two threads fit spde {one / two:.2f} times as fast as one")


def cpue(events="200000", with_lmer=None):
    """56 years, 236 areas by quarter and 3,000 fishers: 1,001 fixed effects."""
    otolith, folder, terms = built()["otolith"], fresh(), "year + area * quarter + sqrt(uku) + log(trips) + (1 | fisher)"
    random.seed(1)
    effects = lambda count, sd: [random.gauss(0, sd) for _ in range(count)]
    years, cells, fishers = effects(56, 0.2), effects(944, 0.3), effects(3000, 0.5)
    with open(f"{folder}/events.csv", "w") as table:
        print("year,area,quarter,fisher,uku,trips,pounds", file=table)
        for _ in range(int(events)):
            year, cell, fisher, uku, trips = *map(random.randrange, [56, 944, 3000, 30]), 1 + random.randrange(300)
            eta = years[year] + cells[cell] + fishers[fisher] - 0.05 * math.sqrt(uku) + 0.1 * math.log(trips)
            pounds = math.exp(random.gauss(3 + eta, 1)) * (random.random() < 1 / (1 + math.exp(-1.4 - eta)))
            print(f"{1948 + year},A{cell // 4},{1 + cell % 4},F{fisher},{uku},{trips},{pounds:.6g}", file=table)
    keys = {"file": "events.csv", "catch": "pounds", "factors": "quarter", "formula": terms, "model": "delta_lognormal", "method": "reml"}
    json.dump({"format": 1, "cpue": keys}, open(f"{folder}/model.yaml", "w"))
    fit = lambda *changes: run(otolith, "cpue", f"{folder}/model.yaml", "--threads", 1, *changes)
    whole, positive = fit(), fit("--set", "model=lognormal", "--set", "keep.pounds.above=0")
    print(f"both parts, each with the fisher: {whole.cpu:.1f} s, {whole.memory:.0f} MB; the positive part: {positive.cpu:.1f} s")
    if with_lmer:
        lmer = peer("lmer.R", f"{folder}/events.csv", terms)
        show("positive", [(positive.cpu, lmer["seconds"])])
        print("log-likelihoods:", rows(f"{folder}/results", "models")[0]["log_likelihood"], lmer["log_likelihood"])


JOBS = {job.__name__: job for job in [tilefish, assess, fits, sampler, volatility, suite, cpue]}
if len(sys.argv) < 2 or sys.argv[1] not in JOBS:
    sys.exit(__doc__)
JOBS[sys.argv[1]](*sys.argv[2:])
