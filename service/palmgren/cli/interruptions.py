"""Let a signal end a command between its steps, so that it can clear everything away."""

import signal
from types import FrameType
from typing import Self

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")


class Interruptions:
    """Holds back Ctrl-C, `kill` and a closed terminal, until `end_if_asked` or its block's end.

    A signal then raises `SystemExit` with the shell's status: 128 and the signal's number.
    """

    def __init__(self) -> None:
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
        self.end_if_asked()

    def _receive(self, number: int, _: FrameType | None) -> None:
        self._received = number

    def end_if_asked(self) -> None:
        if self._received:
            raise SystemExit(128 + self._received)
