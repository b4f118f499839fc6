"""The opt-in Weights & Biases logger. It is sent settings and aggregates, never an id or a signal."""

from typing import Any

from frailnet.console import console
from frailnet.runs.config import TrainConfig


def track_run(config: TrainConfig, metrics: dict[str, Any], fits: list[dict[str, Any]]) -> None:
    """Call it once the results are on disk: then nothing that W&B does can cost one."""
    if config.logger.name != "wandb":
        return
    try:
        _send(config, metrics, fits)
    except Exception as error:
        console.print(f"W&B failed, and the results are safe in {config.output_dir}: {error}", style="yellow")


def _send(config: TrainConfig, metrics: dict[str, Any], fits: list[dict[str, Any]]) -> None:
    import wandb

    logger, settings = config.logger, config.identity()
    settings["data"].pop("subgroup", None)  # It may name a person.
    # Left to itself, W&B uploads the terminal's output and the command line, which hold ids and paths.
    private = wandb.Settings(
        console="off",
        silent=True,
        disable_git=True,
        x_disable_meta=True,
        x_disable_stats=True,
        login_timeout=10,
    )
    with wandb.init(
        project=logger.project,
        entity=logger.entity,
        group=logger.group,
        name=f"{metrics['model']} on {metrics['data']}",
        tags=["simulated"] if metrics["simulated"] else [],
        config=settings,
        dir=config.output_dir,
        mode="offline" if logger.offline else None,
        settings=private,
        save_code=False,
        reinit="finish_previous",
    ) as run:
        curves = {
            f"repeat{fit['repeat']}_fold{fit['fold']}/{name}" if fit["fold"] else f"final/{name}": values
            for fit in fits
            for name, values in fit.get("curves", {}).items()
        }
        for epoch in range(max(map(len, curves.values()), default=0)):
            run.log(
                {name: values[epoch] for name, values in curves.items() if epoch < len(values)}, step=epoch
            )
        for name, score in metrics["metrics"].items():
            run.summary.update(
                {name: score["value"], f"{name}_low": score["low"], f"{name}_high": score["high"]}
            )
        run.summary.update({"simulated": metrics["simulated"], "subjects": metrics["subjects"]})
