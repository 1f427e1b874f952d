"""The gap acceptance model as a kernel for the queue solver, built from the formulas in `symbolic`.

`model` is the way in, and `kernel` puts the parts together. docs/architecture.md has the glossary.
"""
