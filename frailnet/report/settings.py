"""A run's settings in words."""

from collections.abc import Iterator
from typing import Any

Settings = dict[str, Any]

_SHARED = ("_target_", "name", "root", "cohort", "cache", "label", "subgroup", "features")


def plain(value: object) -> str:
    """A setting as it would be typed, without Python's quotes."""
    if isinstance(value, dict):
        return ", ".join(f"{key} = {plain(item)}" for key, item in value.items()) or "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(plain, value))}]"
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def own(settings: Settings) -> Settings:
    """Without the keys that every pipeline or model has."""
    return {key: value for key, value in settings.items() if key not in _SHARED}


def flat(settings: Settings, prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, dict) and value:
            yield from flat(value, f"{prefix}{key}.")
        elif key != "_target_":
            yield f"{prefix}{key}", plain(value)


def reads_series(model: Settings) -> bool:
    """Whether a model reads the signal itself, as a network or MiniRocket does, and not its features."""
    return "epochs" in model or "dilations" in model
