"""Reading formulas that people have written. Nothing in them is ever run.

plain, steps, spelling   a formula in plain text or from a spreadsheet, for `check`
document                 a LaTeX file: its macros, and the displays in it
statements               one display: its equations and side conditions
grammar                  one side of an equation, as a tree, and the arithmetic of that
formula                  LaTeX as a formula in plain text, for `check`
equations, chances       LaTeX as equations in the paper's letters, for `verify`
"""
