"""Whether an equation in the paper's letters is an identity, for every N, M and R.

model      what the letters mean, from first principles
problem    an equation, with all that gives it a meaning
prover     a proof, with the sizes as symbols
search     a counterexample, with the numbers in balls, at the `points`
identity   the verdict from both
"""
