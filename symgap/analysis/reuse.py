"""The saturated queue without Assumption 1.

A driver whose gap u fits inside the lag y merges at once and leaves y − Δ, not u − Δ. Any other
first attempt forgets the lag, and ends in one of the paper's outcomes. So between two of those the
lag runs down from a type's u − Δ by sums of merging times. Equal sums are merged, which keeps the
work polynomial however many cars fit. Capacity is then drivers over time, per renewal.
"""

from collections.abc import Iterator
from fractions import Fraction
from heapq import heappop, heappush

import numpy as np

from symgap import limits, progress
from symgap.analysis.factors import CONSTANT, DISCOUNTED, GROWING
from symgap.analysis.kernel import GapKernel
from symgap.errors import LimitError
from symgap.numeric.arithmetic import Array
from symgap.numeric.groups import Groups
from symgap.numeric.series import Series, concatenate
from symgap.queueing.state import stationary_vector

_LAGS_AT_ONCE = 20_000


def mean_service_time(kernel: GapKernel) -> Array:
    """1/capacity, in seconds, along the sample axis."""
    arithmetic, size = kernel.arithmetic, kernel.layout.size
    s = Series.variable(arithmetic, 1)
    blocks, to_retries = kernel.at(s), kernel.completion_at_zero.to_retries
    rates = {CONSTANT: 0 * kernel.q, GROWING: kernel.q, DISCOUNTED: -s[..., None]}
    papers = blocks.steady_sums(emptied=False)
    sums = {rate: papers(rate) for rate in rates}
    for sources, lags, visits in _reused_lags(kernel):
        groups = Groups((sources, kernel.regions_of(lags)), (size + len(kernel.retries), kernel.regions))
        for name, rate in rates.items():
            table = groups.dot(Series.constant(arithmetic, visits), (rate * lags).exp())
            sums[name] = sums[name] + table[..., :size, :] + to_retries @ table[..., size:, :]

    renewals = kernel.respond([pair for pair in blocks.coefficients if not pair[0].fits], sums.__getitem__)
    outcomes = stationary_vector(arithmetic, renewals.value)
    services = (kernel.respond(blocks.coefficients, sums.__getitem__).after(outcomes) @ blocks.finish)[
        ..., 0, 0
    ]
    return np.asarray(-services.derivatives(1)[:, 0] / services.value)


def _reused_lags(kernel: GapKernel) -> Iterator[tuple[Array, Array, Array]]:
    """In batches: the source (an outcome, or after those a profile), the lag, and the expected visits."""
    sources, lags, weights = _types(kernel)
    batch: list[tuple[Array, Array, Array]] = []
    held = total = 0
    for offset, visits in _visits(kernel, lags, weights):
        count = visits.shape[-1]
        batch.append((sources[:count], lags[:count] - offset, visits))
        held, total = held + visits.size, total + count
        if total > limits.REUSED_LAGS:
            raise LimitError(
                f"the capacity with full reuse needs more than {limits.REUSED_LAGS:,} distinct lags here: "
                "round the merging times to fewer decimals, so that their sums coincide"
            )
        if held >= _LAGS_AT_ONCE:
            progress.report("reused lags", int(1000 * float(offset[0] / lags[0])), 1000)
            yield _joined(batch)
            batch, held = [], 0
    if batch:
        yield _joined(batch)
    progress.report("reused lags", 1000, 1000)


def _joined(batch: list[tuple[Array, Array, Array]]) -> tuple[Array, Array, Array]:
    sources, lags, visits = (np.concatenate(parts, axis=-1) for parts in zip(*batch, strict=True))
    return sources, lags, visits


def _types(kernel: GapKernel) -> tuple[Array, Array, Array]:
    """Source, lag and weight in V(0) of the types, longest lag first."""
    first, completion = kernel.first_attempt, kernel.completion_at_zero
    later = [retries.by_type(reach) for retries, reach in zip(kernel.retries, completion.reach, strict=True)]
    profiles = [np.full(part.value.shape[-1], kernel.layout.size + r) for r, part in enumerate(later)]
    lags = concatenate([first.lags, *(retries.lags for retries in kernel.retries)]).value
    long = np.flatnonzero(kernel.regions_of(lags))
    order = long[np.argsort(-lags[long], kind="stable")]
    weights = concatenate([completion.at_once, *later]).value
    return np.concatenate([first.outcomes, *profiles])[order], lags[order], weights[:, order]


def _visits(kernel: GapKernel, lags: Array, weights: Array) -> Iterator[tuple[Array, Array]]:
    """For each sum of merging times, how often it is taken off each of the longest lags."""
    layout, arithmetic = kernel.layout, kernel.arithmetic
    fitting: dict[Fraction, Array] = {}
    for choice, outcome, long in zip(layout.first, layout.success, layout.is_long, strict=True):
        if not long:
            by_region = fitting.setdefault(choice.merging_time, np.zeros(kernel.regions, dtype=object))
            by_region[outcome + 1 :] += choice.weight
    chances = {step: (arithmetic.array(exact), np.flatnonzero(exact)[0]) for step, exact in fitting.items()}

    pending, offsets = {Fraction(0): weights}, [Fraction(0)]
    while offsets:
        offset = heappop(offsets)
        visits, rounded = pending.pop(offset), arithmetic.array([offset])
        if offset:
            yield rounded, visits
        regions = kernel.regions_of(lags[: visits.shape[-1]] - rounded)
        for step, (chance, least_region) in chances.items():
            if count := np.count_nonzero(regions >= least_region):
                more = visits[:, :count] * chance[regions[:count]]
                if (known := pending.get(offset + step)) is None:
                    heappush(offsets, offset + step)
                else:
                    known, more = sorted((known, more), key=np.size)
                    more[:, : known.shape[-1]] += known
                pending[offset + step] = more
