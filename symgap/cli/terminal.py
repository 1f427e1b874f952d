"""Progress bars on standard error, for work that takes long enough to need them."""

import threading
import time
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_QUIET_SECONDS = 0.7
_REDRAW_SECONDS = 0.05


class Bars:
    """This progress listener draws one bar for each level of nested work, and leaves nothing on screen."""

    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        self._display: Progress = progress.Progress(
            progress.SpinnerColumn(),
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            refresh_per_second=4,
        )
        self._idle = self._display.add_task("Working", total=None)
        self._tasks: dict[str, TaskID] = {}
        self._drawn = 0.0
        self._timer = threading.Timer(_QUIET_SECONDS, self._display.start)
        self._timer.daemon = True
        self._timer.start()

    def __call__(self, label: str, done: int, total: int) -> None:
        # Inner loops report thousands of times a second, and adding a bar redraws the screen.
        if time.monotonic() - self._drawn < _REDRAW_SECONDS and (done < total or label not in self._tasks):
            return
        if label not in self._tasks:
            self._tasks[label] = self._display.add_task(label, total=total)
        # Whatever began after this work was nested in it, and is over.
        while next(reversed(self._tasks)) != label:
            self._display.remove_task(self._tasks.popitem()[1])
        self._display.update(self._tasks[label], completed=done, total=total)
        if done >= total:
            self._display.remove_task(self._tasks.pop(label))
        self._display.update(self._idle, visible=not self._tasks)
        self._drawn = time.monotonic()

    def close(self) -> None:
        self._timer.cancel()
        self._timer.join()
        if self._display.live.is_started:
            self._display.stop()
