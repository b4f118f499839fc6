import numpy as np
import pytest
import torch
from scipy.optimize import least_squares
from torch.nn.utils import parameters_to_vector, vector_to_parameters

from frailnet.models.ffnn import FfnnSettings, Objective, Perceptron
from frailnet.models.levenberg_marquardt import LevenbergMarquardt

T = torch.linspace(0, 4, 40, dtype=torch.float64)
Y = 3 * torch.exp(-1.3 * T) + 0.5 + torch.tensor(np.random.default_rng(0).normal(0, 0.05, 40))


def minimise(residuals, start):
    p = torch.tensor(start, dtype=torch.float64, requires_grad=True)
    LevenbergMarquardt(
        [p], lambda: residuals(p), lambda: torch.func.jacrev(residuals)(p), max_iter=200
    ).step()
    return p.detach()


@pytest.mark.parametrize(
    ("residuals", "start"),
    [
        (lambda p: p[0] * torch.exp(-p[1] * T) + p[2] - Y, [1.0, 0.2, 0.0]),
        (lambda p: torch.stack([10 * (p[1] - p[0] ** 2), 1 - p[0]]), [-1.2, 1.0]),
    ],
    ids=["decay", "rosenbrock"],
)
def test_it_reaches_scipys_minimum(residuals, start):
    reference = least_squares(lambda p: residuals(torch.tensor(p)).numpy(), start, method="lm", ftol=1e-14)
    assert minimise(residuals, start).numpy() == pytest.approx(reference.x, abs=1e-6)


@pytest.mark.parametrize("size", [1, 1e9])
def test_it_survives_twin_and_unused_parameters(size):
    found = minimise(lambda p: size * ((p[0] + p[1]) * T - 2 * T), [0.0, 0.0, 7.0])
    assert [float(found[0] + found[1]), float(found[2])] == pytest.approx([2, 7])


def test_it_steps_back_from_where_the_function_is_undefined():
    assert float(minimise(lambda p: torch.log(p) + 3, [5.0])) == pytest.approx(np.exp(-3))


@pytest.mark.parametrize("robust", [False, True])
def test_a_network_reaches_scipys_minimum(robust):
    torch.manual_seed(0)
    network = Perceptron(1, FfnnSettings(name="ffnn", hidden=1, shortcut=False))
    objective = Objective(network, T[:, None], Y, torch.arange(40), 0.1, robust)

    @torch.no_grad()
    def residuals(weights):
        vector_to_parameters(torch.tensor(weights), network.parameters())
        return objective.residuals().numpy()

    start = parameters_to_vector(network.parameters()).detach().numpy().copy()
    loss = LevenbergMarquardt(
        network.parameters(), objective.residuals, objective.jacobian, max_iter=200
    ).step()
    assert float(loss) == pytest.approx(2 * least_squares(residuals, start, method="lm").cost, rel=1e-5)
