"""The `data` part of the training config, for commands that load a cohort without training."""

from typing import Any

from hydra import compose, initialize_config_dir
from hydra.errors import HydraException

from frailnet.catalogue import CONF
from frailnet.commands.overrides import plain, with_paths_quoted
from frailnet.errors import FrailnetError


def data_settings(overrides: list[str]) -> dict[str, Any]:
    for override in overrides:
        key, equals, _ = override.partition("=")
        if not equals or key.lstrip("+").split(".")[0] not in ("data", "experiment"):
            raise FrailnetError(
                f"'{override}' is not a setting of the data, such as data=hrv or data.root=DIR."
            )
    if not any(override.startswith(("data=", "experiment=")) for override in overrides):
        raise FrailnetError("name the pipeline, as in data=hrv.")
    try:
        with initialize_config_dir(str(CONF), version_base="1.3"):
            return dict(plain(compose("train", with_paths_quoted(overrides)))["data"])
    except HydraException as error:
        raise FrailnetError(str(error).partition("\nConfig search path")[0].strip()) from None
