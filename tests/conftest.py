import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public datasets, which is not part of the project."""
    folder = os.environ.get("FRAILNET_DATA")
    if not folder:
        pytest.skip("FRAILNET_DATA does not name a folder of real data")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    os.environ["FRAILNET_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def train(tmp_path_factory):
    """Run the real command in this process, and return its run folder.

    A user's error is a SystemExit that holds the message. Drawing the report is most of a small run's
    time, so it is left out unless a test asks for it.
    """
    from frailnet.commands import main

    def run(*overrides, output_dir=None, report=False):
        folder = output_dir or tmp_path_factory.mktemp("run") / "run"
        main(["train", "jobs=1", "refits=0", f"report={report}", *overrides, f"output_dir={folder}"])
        return folder

    return run


@pytest.fixture(scope="session")
def evaluate(tmp_path_factory):
    """Score the cohort `root` with a run's model, and return the output folder."""
    from frailnet.commands import main

    def run(run_folder, root, *overrides):
        folder = tmp_path_factory.mktemp("evaluation") / "out"
        main(["evaluate", f"run={run_folder}", f"data.root={root}", *overrides, f"output_dir={folder}"])
        return folder

    return run
