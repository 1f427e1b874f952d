"""The gap acceptance model as a kernel for the queue solver, built from the formulas in `symbolic`.

`gap_model` is the way in, and `gap_kernel` puts the parts together. docs/architecture.md has the glossary.
"""
