"""Records against time: samples on the computer's beat, or a transducer's own stream."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import Any, Self

import numpy as np

from drivers.errors import InstrumentError, SafetyFault
from drivers.roles.sensors import StreamingTransducer
from models.chart import Floats
from procedures.blocks.limits import Limit
from procedures.engine.run import Run


def record(run: Run, duration: float, period: float, sample: Callable[[], object] = lambda: None) -> bool:
    """Call `sample` at once and then every `period` seconds, for `duration` seconds.

    Returns:
        False if a pause cut it short. Then bring the bench to rest, and call `run.hold()`.

    Raises:
        InputError: `period` is not above 0.
    """
    end = run.time + duration
    for _ in run.every(period):
        sample()
        left = end - run.time
        if left <= 0:
            break
        if run.pause_requested:
            return False
        run.progress(1 - left / duration, left)
    run.progress(None)
    return True


class Stream:
    """Within a `with` block, a transducer's samples go to `column` of `table`, and to `time` and `values`.

    Args:
        run: The run that logs and watches it.
        rate: The sample rate to ask for, in Hz.
        travel: The lowest and the highest sample allowed, in the transducer's SI unit.
        limits: Further checks to watch, such as a Limit on the force.

    Raises:
        SafetyFault: A sample is outside `travel` or the sensor's range, or another limit is passed.
    """

    def __init__(
        self,
        run: Run,
        transducer: StreamingTransducer,
        rate: float,
        table: str,
        column: str,
        travel: tuple[float, float] = (-math.inf, math.inf),
        limits: Sequence[Callable[[], None]] = (),
    ) -> None:
        self._run, self._transducer, self._rate, self._column = run, transducer, rate, column
        self._table = run.table(table, **{column: transducer.unit})
        self._limit = Limit(column.replace("_", " "), transducer.read, transducer.unit, *travel)
        self._guards = [self._collect, *limits]
        self._blocks: list[Floats] = [np.empty(0)]
        self._count, self._start = 0, 0.0
        self._watching = ExitStack()

    def __enter__(self) -> Self:
        self._rate = self._transducer.start_stream(self._rate)
        self._start = self._run.time
        with ExitStack() as opened:
            opened.callback(self._stop)
            for guard in self._guards:
                opened.enter_context(self._run.watch(guard))
            self._watching = opened.pop_all()
        return self

    def __exit__(self, *error: Any) -> None:
        self._watching.__exit__(*error)  # unless there is an error, that collects the last samples

    @property
    def values(self) -> Floats:
        """The samples so far, in the transducer's SI unit."""
        return np.concatenate(self._blocks)

    @property
    def time(self) -> Floats:
        """Of each of `values`, in the run's time."""
        return self._times(0, self._count)

    def _collect(self) -> None:
        block = self._transducer.take_samples()
        if not len(block):
            return
        first, self._count = self._count, self._count + len(block)
        self._blocks.append(block)
        time, sound = self._times(first, self._count), np.isfinite(block)
        if sound[:-1].any():
            self._table.append(time=time[:-1][sound[:-1]], **{self._column: block[:-1][sound[:-1]]})
        if sound[-1]:  # on its own, so that it shows as the live reading
            self._table.append(time=time[-1], **{self._column: block[-1]})
        if not sound.all():
            raise SafetyFault(
                f"The {self._limit.name} is beyond its sensor's range. Check its wiring and travel."
            )
        for extreme in (block.min(), block.max()):
            self._limit.check(float(extreme))

    def _times(self, first: int, end: int) -> Floats:
        return self._start + np.arange(first + 1.0, end + 1) / self._rate

    def _stop(self) -> None:
        with suppress(InstrumentError):  # closing the bench tries again
            self._transducer.stop_stream()
