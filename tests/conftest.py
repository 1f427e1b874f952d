"""Settings that only make the suite faster."""

import gc
import os

# Each worker has one core. This must be set before NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# As in the command: full collections scan all of sympy.
gc.set_threshold(10_000)
