"""Let a signal end a command's work, but never its setting up or its clearing away."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Self

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")


class Interruptions:
    """Holds back Ctrl-C, `kill` and a closed terminal in its block, except where `allowed`.

    A signal then raises `SystemExit` with the shell's status: 128 and the signal's number.
    """

    def __init__(self) -> None:
        self._allowed = False
        self._received: int | None = None

    def __enter__(self) -> Self:
        numbers = [getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)]
        # One that is ignored, as under nohup, stays so.
        heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
        self._handlers = {number: signal.signal(number, self._receive) for number in heeded}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        self._end_if_asked()

    @contextmanager
    def allowed(self) -> Iterator[None]:
        """Let signals end this block, beginning with any that was held back."""
        try:
            self._allowed = True
            self._end_if_asked()
            yield
        finally:
            self._allowed = False

    def _receive(self, number: int, _: FrameType | None) -> None:
        self._received = number
        if self._allowed:
            self._end_if_asked()

    def _end_if_asked(self) -> None:
        if self._received:
            raise SystemExit(128 + self._received)
