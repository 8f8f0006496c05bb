"""Ctrl-C stops the work, wherever it falls, and leaves the process sound."""

import signal
import sys
import threading
import time

import llvmlite.binding as llvm
import numpy as np
import pytest
from nutpie.compiled_pyfunc import from_pyfunc

from pm_lifedist._base.interrupts import safe_interrupts
from pm_lifedist._numerics.compile import machine
from pm_lifedist._numerics.nuts import interruptible


@pytest.fixture(autouse=True)
def _usual_handler():
    """A process that was started in the background ignores Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_the_sampler_does_not_return_the_draws_so_far():
    main, first = threading.main_thread().ident, threading.Lock()

    def density(point):
        if first.acquire(blocking=False):
            while sys._current_frames()[main].f_code.co_name != "wait":
                time.sleep(0.001)
            signal.raise_signal(signal.SIGINT)
        return -point @ point / 2, -point

    def expand(*seeds):
        return lambda z: {"z": z.copy()}

    model = from_pyfunc(1, lambda: density, expand, [np.dtype("float64")], [(1,)], ["z"])
    with pytest.raises(KeyboardInterrupt):
        interruptible.run_nutpie(model, chains=1, draws=100_000, seed=1, progress_bar=False)


def test_the_sampler_keeps_to_the_cores_that_it_may_use(monkeypatch):
    def sample(model, cores, **settings):
        raise LookupError(f"{cores} cores")

    monkeypatch.setattr("nutpie.sample", sample)
    monkeypatch.setattr("os.cpu_count", lambda: 64)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    with pytest.raises(LookupError, match=r"^1 cores"):
        interruptible.run_nutpie(None, chains=4)


def test_an_interrupted_compilation_frees_the_module_before_its_context(monkeypatch):
    freed = []

    def noting(dispose):
        return lambda self: (freed.append(type(self)), dispose(self))

    def interrupted(self, module):
        raise KeyboardInterrupt

    for kind in (llvm.ModuleRef, llvm.ContextRef):
        monkeypatch.setattr(kind, "_dispose", noting(kind._dispose))
    monkeypatch.setattr(llvm.TargetMachine, "emit_object", interrupted)
    with pytest.raises(KeyboardInterrupt) as kept:
        machine._compiled("")
    assert kept.tb
    assert freed[-2:] == [llvm.ModuleRef, llvm.ContextRef]


def press_in_a_callback_from_llvm():
    """Numba's cache of machine code is such a callback."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine._target())
    engine.set_object_cache(lambda module, code: signal.raise_signal(signal.SIGINT))
    engine.finalize_object()


def press_in_a_finaliser():
    class Pressing:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    Pressing()


@pytest.mark.parametrize("press", [press_in_a_callback_from_llvm, press_in_a_finaliser])
def test_a_press_is_not_lost_where_python_discards_exceptions(press):
    def work():
        press()
        for _ in range(1000):
            time.sleep(0.01)

    with pytest.raises(KeyboardInterrupt), safe_interrupts():
        work()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
