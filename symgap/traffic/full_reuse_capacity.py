"""The capacity with full reuse, beside a solution of the paper's model.

A queue that never empties has no idling, so its lags stay a discrete set: a type's u − Δ, less the merging
times of the drivers who have passed it on. They can be listed one by one, in the paper's few cells.
That is far cheaper than the cells of `reuse`, and works for merging times whose sums never coincide.

A driver whose gap does not fit forgets the lag, and so starts a renewal. Capacity is the mean number of
drivers in a renewal over its mean duration. The stream is Poisson, since the paper's model needs that.
"""

from collections.abc import Iterator
from fractions import Fraction
from heapq import heappop, heappush

import numpy as np

from symgap import limits, progress
from symgap.errors import LimitError
from symgap.numeric.arithmetic import Array, as_array
from symgap.numeric.blocks import Groups, joined
from symgap.numeric.series import Series, concatenate
from symgap.queueing.state import stationary_vector
from symgap.symbolic.attempt import lag_left
from symgap.traffic.gap_kernel import GapKernel
from symgap.traffic.lags import Lags

_LAGS_AT_ONCE = 20_000


def mean_service_time(kernel: GapKernel) -> Array:
    """1/capacity in seconds, along the sample axis, for a kernel whose samples differ in their flows only.

    1. For each outcome that starts a renewal, tabulate the lags that all its drivers leave: the first
       one's from V(0), and those that are passed on, each with its expected number of visits.
    2. The drivers whose gap does not fit lead to the next renewal's outcome. That is a Markov chain.
    3. In its steady state, add up the service transforms of all who are given those lags. At s = 0 the
       sum is the mean number of drivers in a renewal, and minus its slope is their mean total time.
    """
    samples, size = kernel.samples, kernel.samples.outcomes.size
    blocks = kernel.at(Series.variable(kernel.arithmetic, 1))
    most_uses = 1 + samples.outcomes.cells.uppers[-1] // min(x.gap - x.lag for x in samples.outcomes.first)
    left = kernel.completion.lags_left(kernel.paths_at_zero, most_uses)
    tables = {f: left.table(f) for f in (kernel.one, kernel.clear, blocks.discount)}
    for sources, cells, lags, visits in _in_batches(kernel):
        groups = Groups(
            (sources, cells), (size + len(samples.outcomes.profiles), len(samples.outcomes.cells))
        )
        weights, at = (samples.constant(x[..., None, None]) for x in (visits, lags[None]))
        for f in tables:
            table = joined(groups.sum(weights * f.at(at, cells)))
            tables[f] += table[..., :size, :] + kernel.paths_at_zero.to_retries @ table[..., size:, :]

    given = Lags(tables.__getitem__)
    not_fitting = Lags(lambda f: 0 * tables[f] if f is kernel.one else tables[f].truncated(0))
    outcomes = stationary_vector(kernel.arithmetic, blocks.respond(not_fitting).value)
    services = (blocks.respond(outcomes @ given) @ blocks.completion)[..., 0, 0]
    return as_array(-services.derivatives(1)[:, 0] / services.value)


def _in_batches(kernel: GapKernel) -> Iterator[list[Array]]:
    batch: list[tuple[Array, ...]] = []
    held = total = 0
    for lags in _passed_on(kernel):
        batch.append(lags)
        held, total = held + lags[-1].size, total + len(lags[0])
        if total > limits.REUSED_LAGS:
            raise LimitError(
                f"the capacity with full reuse needs more than {limits.REUSED_LAGS:,} distinct lags here: "
                "round the merging times to fewer decimals, so that their sums coincide"
            )
        if held >= _LAGS_AT_ONCE:
            yield [np.concatenate(parts, axis=-1) for parts in zip(*batch, strict=True)]
            batch, held = [], 0
    if batch:
        yield [np.concatenate(parts, axis=-1) for parts in zip(*batch, strict=True)]


def _passed_on(kernel: GapKernel) -> Iterator[tuple[Array, ...]]:
    """For each sum of merging times: the source, cell, lag and expected visits of the types that allow it.

    A source is an outcome or, after those, a profile's second attempt. The sums, or *offsets*, are taken
    in rising order, so that all ways to reach one have been added up before it is used. Each hands its
    visits on to the offset that is Δ higher, times the chance of a driver with that Δ whose gap fits.
    The types are sorted by falling lag, so those that are still long enough are the first so many.
    """
    samples, first, paths = kernel.samples, kernel.completion, kernel.paths_at_zero
    outcomes, parts = samples.outcomes, list(enumerate(first.retries))
    sources = np.concatenate([first.outcomes, *(np.full(len(x.cells), outcomes.size + r) for r, x in parts)])
    lags = concatenate([first.lags, *(x.lags for _, x in parts)], axis=-3).value[0, :, 0, 0]
    weights = concatenate([paths.at_once, *(x.by_type(paths.reach[r]) for r, x in parts)], axis=-3).value
    types = np.flatnonzero(np.concatenate([first.cells, *(x.cells for _, x in parts)]))
    # Not the rounding of `lags`, whose error depends on the precision.
    floats = np.concatenate([[float(x.lag) for x in outcomes.first], *(x.float_lags[0] for _, x in parts)])
    types = types[np.argsort(-floats[types], kind="stable")]
    approximate, ends = floats[types], np.cumsum([len(first.cells), *(len(x.cells) for _, x in parts)])

    def exact_lag(index: int) -> Fraction:
        part = int(np.searchsorted(ends, types[index], side="right"))
        own = types[index] - ends[part - 1] if part else types[index]
        return first.retries[part - 1].exact_lag(own) if part else outcomes.first[own].lag

    fitting: dict[Fraction, Array] = {}
    for kind in outcomes.first:
        if (cell := outcomes.cells.of(kind.gap) + 1) < len(outcomes.cells):
            step = -lag_left(0, kind.merging_time)
            fitting.setdefault(step, np.zeros(len(outcomes.cells), dtype=object))[cell:] += kind.weight
    chances = {step: (kernel.arithmetic.array(x), np.flatnonzero(x)[0]) for step, x in fitting.items()}

    pending, offsets = {Fraction(0): weights[:, types, 0, 0]}, [Fraction(0)]
    while offsets:
        visits = pending.pop(offset := heappop(offsets))
        count = visits.shape[-1]
        progress.report("reused lags", int(1000 * offset / outcomes.cells.uppers[-1]), 1000)
        cells = outcomes.cells_of(approximate[:count] - float(offset), lambda i: exact_lag(i) - offset)
        if offset:
            yield (
                sources[types[:count]],
                cells,
                lags[types[:count]] - kernel.arithmetic.array([offset]),
                visits,
            )
        for step, (chance, least_cell) in chances.items():
            if len(long_enough := np.flatnonzero(cells >= least_cell)):
                more = (visits * chance[cells])[:, : long_enough[-1] + 1]
                if (known := pending.get(offset + step)) is None:
                    heappush(offsets, offset + step)
                else:
                    known, more = sorted((known, more), key=lambda x: x.size)
                    more[:, : known.shape[-1]] += known
                pending[offset + step] = more
    progress.report("reused lags", 1000, 1000)
