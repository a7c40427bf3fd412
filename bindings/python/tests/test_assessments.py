import json
import multiprocessing
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import otolith
import pandas as pd
import pytest
import yaml

pytestmark = pytest.mark.filterwarnings("ignore::otolith.OtolithWarning")
FEW = {"mcb.trials": 30, "abc.replicates": 300}


def command(*arguments):
    return subprocess.run(
        [Path(sys.executable).with_name("otolith"), *arguments], capture_output=True, text=True, check=False
    )


def test_the_numbers_are_the_commands_and_no_file_is_written(root, tmp_path, monkeypatch):
    model, out = root / "inputs/tilefish-2016/model.yaml", tmp_path / "cluster"
    monkeypatch.chdir(tmp_path)
    study = otolith.open(model, FEW)
    fit, advice = study.fit(), study.run("abc", threads=1)
    assert not list(tmp_path.iterdir())
    assert command("assess", model, "--out", out, *(f"--set={path}={n}" for path, n in FEW.items())).returncode == 0
    assert fit.objective == json.loads((out / "fit.json").read_text())["objective"]
    saved = otolith.read(out)
    pd.testing.assert_frame_equal(saved.covariance, fit.covariance, check_exact=True)
    np.testing.assert_allclose(np.diag(fit.covariance), fit.parameters["se"][fit.covariance.index] ** 2)
    pd.testing.assert_frame_equal(otolith.read(out, "abc")["abc"], advice["abc"], check_exact=True, check_dtype=False)
    (out / "status.csv").write_text("year\n1\n")
    with pytest.raises(otolith.InputError, match="changed or removed"):
        otolith.read(out)


def test_the_command_keeps_its_statuses_and_names_itself_to_slurm(root, tmp_path):
    assert command("fit", tmp_path / "none.yaml").returncode == 2
    assert command("slurm", root / "inputs/tilefish-2016/model.yaml", "--out", tmp_path, "--shards=2").returncode == 0
    assert any(str(Path(sys.executable).with_name("otolith")) in own.read_text() for own in tmp_path.rglob("*.sh"))


def test_a_dict_with_data_frames_is_the_same_model(root):
    folder = root / "templates/catch-at-age"

    def with_frames(value):
        if isinstance(value, dict):
            return {
                key: pd.read_csv(folder / own, comment="#") if key == "file" else with_frames(own)
                for key, own in value.items()
            }
        return value

    built = otolith.build(with_frames(yaml.safe_load((folder / "model.yaml").read_text())))
    assert built.fit().objective == otolith.open(folder / "model.yaml").fit().objective


def test_a_change_moves_its_own_study_alone_and_a_bad_one_none():
    study = otolith.example("tilefish-2016")
    other, base = study.copy(), study.fit().objective
    assert other.set("recruitment.beverton_holt.steepness", np.float32(0.75)).fit().objective != base
    with pytest.raises(otolith.InputError, match="steepness"):
        study.set("recruitment.beverton_holt.steepness", float("nan"))
    assert study.fit().objective == base


def test_trouble_is_an_ordinary_error_or_warning():
    loop = []
    loop.append(loop)
    study = otolith.example("tilefish-2016")
    for call in [lambda: otolith.open("none.yaml"), lambda: study.run("fitt"), lambda: study.fit(threads=0)]:
        with pytest.raises(otolith.InputError):
            call()
    with pytest.raises(ValueError, match="nest"):
        study.set("title", loop)
    with pytest.raises(otolith.InputError, match="open or record it again"):
        pickle.loads(pickle.dumps(study)).fit()
    with pytest.warns(otolith.OtolithWarning, match="did not converge"):
        assert not study.set("fit.max_gradients", 3).fit().converged
    with pytest.raises(otolith.NotConvergedError):
        study.run("abc")


def test_an_import_fits(root):
    assert otolith.import_model("sam", root / "tests/data/import/sam").check()


def test_simulated_data_follow_the_run():
    study = otolith.example("state-space")
    first, again, second = (study.simulate(run)["at_age"]["observed"] for run in (1, 1, 2))
    assert first.equals(again) and not first.equals(second)


def test_a_whole_assessment_has_its_figures():
    steps = otolith.example("tilefish-2016", FEW).assess()
    assert {"fit", "mcb", "abc", "report"} <= set(steps)
    assert all(own._repr_svg_().startswith("<svg") for own in steps["report"].figures.values())
    assert len(steps["report"].figures) > 10 and "&lt;svg" in steps["report"]._repr_html_()


def test_draws_go_to_arviz():
    sampled = otolith.example("production").run("sample")
    posterior = sampled.to_arviz().posterior
    assert posterior["k"].values.ravel().tolist() == sampled.draws["k"].tolist()
    assert posterior["k"].shape[0] == sampled.summary["chains"]


def test_an_interrupt_stops_the_work_and_leaves_the_study_usable():
    study = otolith.example("tilefish-2016", {"mcb.trials": 100000})
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        study.run("mcb")
    assert study.fit().converged
    time.sleep(0.1)
    with pytest.raises(otolith.InputError, match="no draws"):
        _ = study.fit().draws


def objective(_):
    return otolith.example("tilefish-2016").fit().objective


def test_a_forked_process_can_fit():
    own = objective(0)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(objective, range(2)).get(120) == [own, own]


@pytest.mark.parametrize("page", ["docs/python.md", "README.md"])
def test_the_manuals_code_runs(root, page, capsys):
    exec("\n".join(re.findall(r"```python\n(.*?)```", (root / page).read_text(), re.DOTALL)), {})  # noqa: S102
    assert "f_msy" in capsys.readouterr().out


def test_a_comparison_is_that_of_the_command(tmp_path: Path) -> None:
    folders = [tmp_path / "low", tmp_path / "high"]
    for folder, scale in zip(folders, [0.9, 1.1], strict=True):
        study = otolith.example("catch-at-age", {**FEW, "curves.m_scale": scale}, out=folder)
        study.run("mcb")
        study.run("abc")
    compared = otolith.compare(folders, weights=np.array([1, 3]))
    assert command("compare", *folders, "--weights", "1,3", "--out", tmp_path / "both").returncode == 0
    written = pd.read_csv(tmp_path / "both" / "compare_advice.csv", float_precision="round_trip")
    assert compared["compare_advice"]["catch"].tolist() == written["catch"].tolist()
    assert set(written["run"]) == {"low", "high", "ensemble"}
    assert compared["compare_differences"]["place"].tolist() == ["curves.m_scale"]
    compared.save(tmp_path / "page.html")
    assert (tmp_path / "page.html").read_bytes() == (tmp_path / "both" / "compare.html").read_bytes()
    assert set(otolith.compare(dict(zip("ab", folders, strict=True)))["compare"]["run"]) == {"a", "b"}
    with pytest.raises(otolith.InputError, match="one for each"):
        otolith.compare(folders, weights=[1])
