"""The model with continuous laws of the critical gap: a law is a list of nodes with weights.

The formulas of an attempt, the fold over the retries and the queue solver are those for lists. What differs
is the lag, which is now continuous. A function of it is known by its values at Gauss nodes, and these take
the place of the paper's types. derivations/gap_laws.md has the mathematics. In order of reading:

- `layout` cuts the lags and the gaps into cells, and gives each its number of nodes.
- `road` holds those nodes in one arithmetic.
- `drivers` and `retries` have one profile's part of the transforms, as maps of such functions.
- `kernel` puts these together as A = UV + W, and `model` is the way in for the solver.
"""
