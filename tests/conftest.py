"""Settings that only make the suite faster."""

import gc
import os

# Each worker has one core. This must be set before NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# As in the command: full collections scan all of sympy.
gc.set_threshold(100_000)
# sympy remembers 1,000 results by default, and the derivations need the same ones again and again.
os.environ.setdefault("SYMPY_CACHE_SIZE", "50000")
