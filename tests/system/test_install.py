"""Installed copies, used from another folder as the manual says."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.system
ROOT = Path(__file__).parents[2]


def install(requirement, target):
    """Install frailnet alone into `target`, and return an environment in which that copy is the one used."""
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", target, requirement],
        check=True,
    )
    env = os.environ | {
        "PYTHONPATH": str(target),
        "PATH": f"{target / 'bin'}{os.pathsep}{os.environ['PATH']}",
    }
    where = [sys.executable, "-c", "from frailnet.catalogue import CONF; print(CONF)"]
    assert subprocess.check_output(where, env=env, cwd=target.parent, text=True).strip() == str(
        target / "frailnet/conf"
    )
    return env


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT], check=True)
    return install(next(folder.glob("*.whl")), folder / "site")


@pytest.fixture
def from_git(tmp_path_factory):
    if not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    return install(f"git+{ROOT.as_uri()}", tmp_path_factory.mktemp("git") / "site")


@pytest.mark.parametrize("source", ["from_wheel", "from_git"])
def test_the_main_job_runs_from_another_folder(request, source, tmp_path):
    command = "frailnet train model=lstm data=hr_walk model.epochs=2 jobs=1"
    subprocess.run(command.split(), env=request.getfixturevalue(source), cwd=tmp_path, check=True)
    (run,) = (tmp_path / "runs").iterdir()
    assert json.loads((run / "metrics.json").read_text())["simulated"] is True
    assert "simulated" in (run / "report.html").read_text(encoding="utf-8").lower()


@pytest.mark.parametrize("page", ["first_study.md", "python.md"])
def test_the_manuals_commands_run(from_wheel, tmp_path, page):
    blocks = re.findall(
        r"```(sh|python)\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL
    )
    assert blocks
    for language, block in blocks:
        command = ["bash", "-ec", block] if language == "sh" else [sys.executable, "-c", block]
        subprocess.run(command, env=from_wheel, cwd=tmp_path, check=True)
