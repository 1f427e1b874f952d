"""Clocks and memory meters. Whatever is compared is timed in turns, so that noise falls on both."""

import os
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from statistics import median
from typing import Any

Work = Callable[[], Any]


def seconds(work: Work, repeats: int = 1) -> float:
    """The mean wall time. Each repeat solves afresh: only the lambdified formulas are kept."""
    start = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - start) / repeats


def in_turns(first: Work, second: Work, turns: int, repeats: int = 1) -> tuple[float, float]:
    """The median time of each. A turn repeats the first, if it is too short to meet a garbage collection."""
    firsts, others = zip(*((seconds(first, repeats), seconds(second)) for _ in range(turns)), strict=True)
    return median(firsts), median(others)


def python(*arguments: str) -> Work:
    """A whole process."""
    return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True, text=True)


def process_memory(*arguments: str) -> int:
    """The peak of a whole Python process, in bytes."""
    child = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    return os.wait4(child.pid, 0)[2].ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def allocated(work: Work) -> int:
    """The peak of what the work itself allocates, in bytes."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
