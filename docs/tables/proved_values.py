"""Prints proved_values.csv: proved values for the examples of the paper. docs/proofs.md describes it."""

from collections.abc import Iterator
from itertools import product

import symgap

DIGITS = 30


def cases() -> Iterator[tuple[str, str, dict[str, object]]]:
    """The place in the paper, the scenario, and what is changed in it. None of these needs a minor flow."""
    for impatience, flow in product(("1.0", "0.9"), (250, 500, 750, 1000)):
        yield "Table 1", "example2", {"profiles.*.impatience": impatience, "major.flow": flow}
    flows = range(0, 1001, 250)
    for car, truck, flow in product((4, 5), (5, 6, 7), flows):
        times = {"profiles.car.merging_time": car, "profiles.truck.merging_time": truck}
        yield "Figure 2(a)", "example1", times | {"major.flow": flow}
    for impatience, flow in product(("0.6", "0.8", "0.9", "1.0"), flows):
        yield "Figure 2(b)", "example1", {"profiles.*.impatience": impatience, "major.flow": flow}


def lines() -> Iterator[str]:
    yield "source,scenario,set,quantity,value,unit,low,high"
    for source, name, changes in cases():
        result = symgap.solve(symgap.load(name).updated(changes), digits=DIGITS, prove=True)
        settings = " ".join(f"{key}={value}" for key, value in changes.items())
        for quantity in ("capacity", "capacity_full_reuse")[: 1 + result.is_approximation]:
            value = getattr(result, quantity)
            yield ",".join([source, name, settings, quantity, str(value), "veh/h", *value.enclosure])
    for number in (1, 2):
        result = symgap.solve(symgap.load(f"example{number}"), digits=DIGITS, prove=True)
        for line in result.csv(moments=4, pmf=5).splitlines()[1:]:
            yield f"Example {number},example{number},,{line}"


if __name__ == "__main__":
    print(*lines(), sep="\n")
