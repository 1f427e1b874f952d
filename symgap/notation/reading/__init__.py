"""Reading formulas that people have written. Nothing in them is ever run.

plain, steps, spelling   a formula in plain text or from a spreadsheet, for `check`
document                 a LaTeX file: its macros, and the displays in it
signs, statements        one display: its signs without the layout, and its chains of relations
grammar                  one side of an equation, as a tree, and the arithmetic of that
formula                  LaTeX as a formula in plain text, for `check`
equations, chances       LaTeX as equations in the paper's letters, for `verify`
vocabulary, definitions  the paper's letters, and an author's own, at their arguments
own_letters, conditions  which statements are definitions, and which are side conditions
typeset                  a tree as LaTeX again, for reports
"""
