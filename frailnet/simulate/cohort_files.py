"""What every simulated cohort is written with."""

from pathlib import Path
from typing import Any

import pandas as pd
import yaml


def write_description(folder: Path, name: str, subjects: pd.DataFrame | None, **entries: Any) -> None:
    """Write subjects.csv and a cohort.yaml with `entries`, marked as simulated."""
    folder.mkdir(parents=True, exist_ok=True)
    if subjects is not None:
        subjects.to_csv(folder / "subjects.csv", index=False)
        entries = {"subjects": {"file": "subjects.csv", **entries.pop("columns")}, **entries}
    description = {"name": f"Simulated {name}", "simulated": True, **entries}
    text = yaml.safe_dump(
        description, sort_keys=False, default_flow_style=None, allow_unicode=True, width=110
    )
    (folder / "cohort.yaml").write_text(text, encoding="utf-8")
