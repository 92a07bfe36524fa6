"""Progress bars, warnings and Ctrl-C, for work that the native module does."""

import sys
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from types import FrameType
from typing import TYPE_CHECKING, Any, TypeVar

from ._native import Job

if TYPE_CHECKING:
    from typing_extensions import Self

T = TypeVar("T")


class RunWarning(UserWarning):
    """Something that may make a run's result wrong. The text names the key to change."""


def warn(texts: Iterable[str]) -> None:
    """Warns at the line that called into this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for text in texts:
        warnings.warn(text, RunWarning, stacklevel=level)


class Bar:
    """A progress bar that appears at its first update. By default it needs a terminal or a notebook."""

    def __init__(self, wanted: bool | None, label: str) -> None:
        is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._is_shown = is_watched if wanted is None else wanted
        self._label = label
        self._bar: Any = None

    def begin(self, phase: str) -> None:
        """Names the twin or the rung whose progress is shown from now on."""
        if self._bar is not None:
            self._bar.set_description(f"{self._label}, {phase.split(':')[0]}", refresh=False)

    def show(self, done: float, total: float) -> None:
        if self._bar is None and self._is_shown and total > 0:
            with warnings.catch_warnings():
                # Without widgets, a notebook gets a bar of text.
                warnings.simplefilter("ignore")
                from tqdm.auto import tqdm

            text = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
            self._bar = tqdm(
                desc=self._label, initial=min(done, total), total=total, bar_format=text, leave=False
            )
        if self._bar is not None:
            self._bar.update(min(done, total) - self._bar.n)

    def __enter__(self) -> "Self":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()


def follow(job: Job, work: Callable[[], T], bar: Bar) -> T:
    """Does a job's work on another thread. If anything is raised on this one, the job first stops in good order."""
    with ThreadPoolExecutor(1) as pool, bar:
        outcome = pool.submit(work)
        try:
            while True:
                is_over = bool(wait([outcome], timeout=0.1).done)
                done, total, phase, texts = job.news()
                warn(texts)
                if is_over:
                    return outcome.result()
                if phase:
                    bar.begin(phase)
                bar.show(done, total)
        finally:
            job.interrupt()
