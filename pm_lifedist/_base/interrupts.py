"""Keeping Ctrl-C safe while LLVM compiles."""

import _thread
import contextlib
import signal
import threading
import time
from collections.abc import Iterator
from types import FrameType

_RETRY_SECONDS = 0.005


def _is_unsafe(frame: FrameType | None) -> bool:
    """Whether the stack is in a finaliser or in llvmlite.

    Python discards an exception raised in a finaliser or in a callback from LLVM. Elsewhere in
    llvmlite, an exception can leave its lock held, or an object with two owners.
    """
    while frame:
        module = frame.f_globals.get("__name__", "")
        if module.startswith("llvmlite.binding") or frame.f_code.co_name == "__del__":
            return True
        frame = frame.f_back
    return False


def _interrupt_again() -> None:
    time.sleep(_RETRY_SECONDS)
    _thread.interrupt_main()


@contextlib.contextmanager
def safe_interrupts() -> Iterator[None]:
    """Within the block, a Ctrl-C that would be lost or do harm waits for the next safe moment."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return
    is_waiting = False

    def handle(number: int, frame: FrameType | None) -> None:
        nonlocal is_waiting
        if is_waiting := _is_unsafe(frame):
            # A threading.Thread takes locks that the interrupted code may hold.
            _thread.start_new_thread(_interrupt_again, ())
        else:
            usual(number, frame)

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        try:
            if is_waiting:  # Take the deferred interrupt here, and not in the caller's next step.
                time.sleep(4 * _RETRY_SECONDS)
        finally:
            signal.signal(signal.SIGINT, usual)
