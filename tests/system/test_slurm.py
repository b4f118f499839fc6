"""A real SLURM, on loopback."""

import os
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.system
SCRIPT = Path(__file__).parents[2] / ".ci" / "slurm"
LAUNCHER = (
    "hydra/launcher=slurm",
    "hydra.launcher.partition=test",
    "hydra.launcher.cpus_per_task=1",
    "jobs=1",
)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    if not shutil.which("slurmctld") or os.geteuid() != 0:
        pytest.skip("needs root, and Debian's slurm-wlm and munge")
    folder = tmp_path_factory.mktemp("slurm")
    subprocess.run([SCRIPT, "start", folder], check=True, timeout=90)
    yield os.environ | {"SLURM_CONF": str(folder / "slurm.conf")}
    subprocess.run([SCRIPT, "stop", folder], check=True, timeout=90)


def test_a_sweep_ends_in_one_comparison(cluster, start, small_sweep, tmp_path):
    start(*small_sweep, *LAUNCHER, f"output_dir={tmp_path / 'sweep'}", env=cluster).finish()
    assert len(pd.read_csv(tmp_path / "sweep/comparison.csv")) == 6


@pytest.mark.parametrize("kind", ["network", "forest"])
def test_a_requeued_job_continues_to_the_undisturbed_predictions(
    cluster, start, train, network, small_cohort, tmp_path, kind
):
    forest = ("model=balanced_forest", "data=table", f"data.root={small_cohort('table')}", "cv.repeats=4")
    common, moment = (
        ((*network, "model.epochs=150"), "*fold2/last.ckpt")
        if kind == "network"
        else (forest, "*fold1/fit.json")
    )
    sweep = tmp_path / "sweep"
    process = start(*common, *LAUNCHER, f"output_dir={sweep}", env=cluster)
    process.wait_for(sweep, f"*/fits/{moment}")
    job = subprocess.check_output(
        ["squeue", "--noheader", "--states=R", "--format=%i"], env=cluster, text=True
    ).split()[-1]
    done = {path: path.stat().st_mtime_ns for path in sweep.glob("*/fits/*/fit.json")}
    # The network gets the warning that comes before a time limit; the forest is preempted.
    command = ["scancel", "--signal=USR2", job] if kind == "network" else ["scontrol", "requeue", job]
    subprocess.run(command, env=cluster, check=True)
    process.finish()
    assert "Continuing" in next(sweep.glob(".submitit/*/*_log.out")).read_text()
    assert done == {path: path.stat().st_mtime_ns for path in done}
    (predictions,) = sweep.glob("*/predictions.csv")
    assert predictions.read_text() == (train(*common) / "predictions.csv").read_text()
