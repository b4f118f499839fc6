"""Levenberg-Marquardt for networks (Hagan and Menhaj 1994), as a torch optimiser."""

from collections.abc import Callable, Iterable
from typing import Any

import torch
from torch.nn.utils import parameters_to_vector

_FACTOR = 10.0
_DAMPING_LIMITS = (1e-12, 1e10)


class LevenbergMarquardt(torch.optim.Optimizer):
    """Minimises the sum of squares of `residuals()`, which reads the parameters as they stand.

    `jacobian()` has a row per residual and a column per element of the parameters, in their order. An
    iteration solves (J'J + damping I) step = -J'r, and raises the damping tenfold until the step lowers the
    sum. That also carries it through a singular J'J. Where no step does, the parameters stay as they are.
    """

    def __init__(
        self,
        params: Iterable[torch.Tensor],
        residuals: Callable[[], torch.Tensor],
        jacobian: Callable[[], torch.Tensor],
        *,
        max_iter: int = 1,
        damping: float = 1e-3,
    ) -> None:
        super().__init__(list(params), {"max_iter": max_iter, "damping": damping})
        self.residuals, self.jacobian = residuals, jacobian

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        """Run up to `max_iter` iterations, and return the sum of squares. A closure is not needed."""
        group = self.param_groups[0]
        residuals = self.residuals()
        for _ in range(group["max_iter"]):
            if group["damping"] > _DAMPING_LIMITS[1]:
                break
            residuals = self._iterate(group, residuals)
        return residuals @ residuals

    def _iterate(self, group: dict[str, Any], residuals: torch.Tensor) -> torch.Tensor:
        start, jacobian = parameters_to_vector(group["params"]), self.jacobian()
        curvature, gradient = jacobian.T @ jacobian, jacobian.T @ residuals
        identity = torch.eye(len(start), dtype=start.dtype, device=start.device)
        while group["damping"] <= _DAMPING_LIMITS[1]:
            factor, failed = torch.linalg.cholesky_ex(curvature + group["damping"] * identity)
            if not failed:
                _assign(group["params"], start - torch.cholesky_solve(gradient[:, None], factor)[:, 0])
                tried = self.residuals()
                if tried @ tried < residuals @ residuals:  # False for NaN, too.
                    group["damping"] = max(group["damping"] / _FACTOR, _DAMPING_LIMITS[0])
                    return tried
            group["damping"] *= _FACTOR
        _assign(group["params"], start)
        return residuals


def _assign(params: list[torch.Tensor], vector: torch.Tensor) -> None:
    for param, values in zip(params, vector.split([param.numel() for param in params]), strict=True):
        param.copy_(values.view_as(param))
