"""The route without symgap: the paper's NMR × NMR blocks, handed to line-solver's M/G/1-type solver."""

from dataclasses import dataclass

import numpy as np
from line_solver.lib.thirdparty.smc import mg1_fi, mg1_pi_etaqa, mg1_qlen_etaqa
from numpy.typing import NDArray
from sympy import lambdify

from symgap import Scenario
from symgap.symbolic import attempt, from_scenario, parameter, s, u, y, z

Array = NDArray[np.float64]
BLOCKS, NODES = 60, 256


@dataclass(frozen=True)
class Chain:
    """The blocks side by side: from a departure that leaves a queue, and from one that leaves none."""

    repeating: Array
    boundary: Array


def build(scenario: Scenario) -> Chain:
    """The coefficients of A(z) and B(z)A*(z)/z, by a Fourier transform on the unit circle. Not timed."""
    model, short = from_scenario(scenario), parameter("shortfall")
    points = np.exp(2j * np.pi * np.arange(NODES // 2 + 1) / NODES)
    platoon = lambdify(z, model.platoon_pgf)(points)
    at = (float(model.lam) * (1 - platoon))[:, None, None]
    queued, first = (
        lambdify([s, u, y, short], ends)
        for ends in (
            attempt.queued_attempt(model.stream, y, short),
            attempt.exceptional_attempt(model.stream, model.lam, u, y, short),
        )
    )
    tables = [(np.array(d.gaps, dtype=float), np.array(d.probabilities, dtype=float)) for d in model.drivers]
    merging = [float(driver.merging_time) for driver in model.drivers]
    lags = np.concatenate([(gaps - time).ravel() for (gaps, _), time in zip(tables, merging, strict=True)])

    def matrix(first_attempt) -> Array:
        columns = []
        for driver, (gaps, weights), time in zip(model.drivers, tables, merging, strict=True):
            success, failure = first_attempt(
                at, gaps[0], lags[:, None], np.maximum(gaps[0] - lags[:, None], 0)
            )
            later_success, later_failure = queued(at, gaps[1:], 0, gaps[1:])
            failing = (later_failure * weights[1:]).sum(axis=-1)
            reach = np.cumprod(failing, axis=-1) / failing
            reach[:, -1] /= 1 - failing[:, -1]
            retry = (reach[..., None] * later_success * weights[1:]).reshape(len(at), 1, -1)
            merged = float(driver.share) * np.exp(-at * time)
            columns += [merged * success * weights[0], merged * (failure @ weights[0])[..., None] * retry]
        return np.concatenate(columns, axis=-1)

    def blocks(values: Array) -> Array:
        return np.hstack(np.fft.irfft(np.conj(values), axis=0)[:BLOCKS])

    return Chain(blocks(matrix(queued)), blocks(matrix(first) * (platoon / points)[:, None, None]))


def queue_moments(chain: Chain) -> list[float]:
    """The first two moments of the queue at departure."""
    size = len(chain.repeating)
    passage = mg1_fi(chain.repeating, mode="ShiftU-Based")
    repeating, boundary = chain.repeating.copy(), chain.boundary.copy()
    repeating[:, size : 2 * size] -= np.eye(size)
    boundary[:, :size] -= np.eye(size)
    levels = mg1_pi_etaqa(boundary, repeating, passage)
    return [float(mg1_qlen_etaqa(boundary, repeating, levels, order)) for order in (1, 2)]
