"""One scenario solved at many points.

`sweep` chooses the points itself, and `compare` takes them from another program's results. Both
name their keys through `grid`, and solve each point with `points`.
"""
