"""The one derivation. `general` derives for all N, M and R, and `explicit` unrolls that for a scenario.

sheet       what a general formula is written in
attempts    one driver's attempts
saturated   the queue that never empties, where that needs no matrix
kernel      the factors of the service kernel, and the boundary vector
queue       the stationary queue, in the form that `queueing.transforms` takes
moments     from transforms to recurrences for their moments
draws       expectations in place of the sums over k, for laws and for consistent drivers
general     from a quantity to its general formula
unrolling   sums written out, with a name for each entry
collecting  the short formulas, arranged for print
explicit    from a quantity and a scenario to its explicit formula
"""
