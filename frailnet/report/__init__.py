"""Figures and HTML, from a run folder alone."""

from html import escape
from pathlib import Path

from frailnet.io.atomic import write_text


def write_report(folder: Path) -> None:
    metrics = (folder / "metrics.json").read_text(encoding="utf-8")
    write_text(folder / "report.html", f"<!doctype html><meta charset=utf-8><pre>{escape(metrics)}</pre>")
