#!/usr/bin/env python3
"""Times Otolith beside its peers, in CPU seconds on one thread, and prints the ratios.

    benches/compare.py tilefish    a gradient, a fit and a trial against TMB
    benches/compare.py assess      the whole main job: threads, memory, and the cost of `abc`
    benches/compare.py fits DIR    a fit of each DIR/STOCK/model.yaml

The peers need Debian's r-cran-tmb, r-cran-rcppeigen and r-cran-jsonlite. The two sides take turns,
and each ratio is the median over the rounds, since a shared machine's speed drifts.
"""
import json
import os
import pathlib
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
    command = ["cargo", "build", "--release", "--bins", *targets, "--message-format=json"]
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


def tilefish(rounds="3"):
    programs = built("--bench", "gradients")
    pairs = {"gradient": [], "fit": [], "trial": []}
    for _ in range(int(rounds)):
        tmb = peer("tmb/tilefish_tmb.R", 12)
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
    trials = lambda threads: run(otolith, "mcb", TILEFISH, "--trials", 300, "--threads", threads, "--out", fresh()).wall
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


JOBS = {job.__name__: job for job in [tilefish, assess, fits]}
if len(sys.argv) < 2 or sys.argv[1] not in JOBS:
    sys.exit(__doc__)
JOBS[sys.argv[1]](*sys.argv[2:])
