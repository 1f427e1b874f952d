"""The gap acceptance model as a kernel for the queue solver, built from the formulas in `symbolic`.

The paper's A(s) has a row and a column for each type (i, k, r), and is never formed. A driver feels the
one ahead only through a lag, and only at his first attempt. So A(s) factors through the few ways in which
that attempt can end (derivations/rank_two.md). docs/architecture.md has the glossary. In order of reading:

- `outcomes` and `reuse` list those ways, and cut the lags into cells, in exact numbers.
- `samples` rounds the numbers to arrays, and `factors` compiles the formulas for them.
- `lags` holds distributions of the lag. `first_attempt` leads from them to the outcomes, and `completion`
  and `retry_sums` lead on to the next lag.
- `gap_kernel` multiplies these, and `gap_model` is the way in for the solver.
"""
