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
