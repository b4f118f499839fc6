"""The models and datamodules that this installation's `conf/` folder names."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import yaml

from frailnet.errors import FrailnetError, suggest

_PACKAGE = Path(__file__).resolve().parent
# A checkout keeps conf/ beside the package; the wheel has it inside.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


@cache
def entries(group: str) -> dict[str, dict[str, Any]]:
    """The files of a config group that name a class, by their `name`."""
    contents = [yaml.safe_load(path.read_text("utf-8")) for path in sorted((CONF / group).glob("*.yaml"))]
    return {content["name"]: content for content in contents if "_target_" in content}


def find_class(group: str, name: object) -> Any:
    """Classes are looked up by name in conf/, so that a saved model cannot point at code of its choice."""
    if not isinstance(name, str) or name not in entries(group):
        raise FrailnetError(f"this frailnet has no {group} called {name!r}. {suggest(name, entries(group))}")
    module, _, attribute = entries(group)[name]["_target_"].rpartition(".")
    return getattr(import_module(module), attribute)


def build(group: str, settings: Mapping[str, Any]) -> Any:
    """A model or datamodule from its settings, as they stand in the config or in a saved model."""
    cls = find_class(group, settings.get("name"))
    return cls(**{key: value for key, value in settings.items() if key != "_target_"})
