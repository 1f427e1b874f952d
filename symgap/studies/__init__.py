"""One scenario solved at many points.

`sweep` chooses the points itself, and `compare` takes them from another program's results. Both
name their keys through `grid`, solve each point with `points`, and share out the work with `running`.
"""
