"""From assembly to code that this process can call.

The cache key is a digest of the assembly itself, with the compiler's version and the processor.
So no change to a formula, or to this package, can load stale code.
"""

import ctypes
import functools
import hashlib
import threading

import llvmlite
import llvmlite.binding as llvm

from pm_lifedist._base.interrupts import safe_interrupts
from pm_lifedist._numerics.compile import cache
from pm_lifedist._numerics.compile.assembly import Module
from pm_lifedist._numerics.compile.tracing import UntraceableError

# Functions of scipy.special are called by this prefix and their name.
SCIPY = "pm_lifedist.scipy."
_OPTIMISATION = 1

# Each engine owns the memory of its code, so it stays for the life of the process.
_ENGINES: dict[str, llvm.ExecutionEngine] = {}
_LOCK = threading.Lock()


@functools.cache
def _host() -> tuple[str, str, str]:
    """The system, the processor, and the instructions that it has."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # Some systems do not say.
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _target() -> llvm.TargetMachine:
    triple, processor, features = _host()
    return llvm.Target.from_triple(triple).create_target_machine(
        processor, features, _OPTIMISATION, jit=True
    )


def _compiled(text: str) -> bytes:
    target = _target()
    # Left in a traceback, the context could be collected before its module, which is a crash.
    with llvm.create_context() as context, llvm.parse_assembly(text, context) as module:
        module.triple, module.data_layout = target.triple, str(target.target_data)
        module.verify()
        return target.emit_object(module)


@functools.cache
def _link_scipy(name: str, arguments: int) -> None:
    """Link the double-precision version of a function in `scipy.special.cython_special`."""
    from scipy.special import cython_special

    signature = f"double ({'double, ' * arguments}int __pyx_skip_dispatch)".encode()
    takes, api = (ctypes.py_object, ctypes.c_char_p), ctypes.pythonapi
    is_valid = ctypes.PYFUNCTYPE(ctypes.c_int, *takes)(("PyCapsule_IsValid", api))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, *takes)(("PyCapsule_GetPointer", api))
    for exported, capsule in cython_special.__pyx_capi__.items():
        plain = exported.removeprefix("__pyx_fuse_").lstrip("0123456789_")
        if plain == name and is_valid(capsule, signature):
            export(SCIPY + name, pointer(capsule, signature))
            return
    raise UntraceableError(f"{name} has no compiled form")


def export(name: str, address: int) -> None:
    """Let any code that LLVM links in this process, such as Numba's, call a function by name."""
    llvm.add_symbol(name, address)


def addresses(module: Module) -> dict[str, int]:
    """Where each routine of the module is, once it is loaded from the cache or compiled."""
    text = module.text()
    versions = llvmlite.__version__, llvm.llvm_version_info, _OPTIMISATION, *_host()
    key = hashlib.sha256(f"{versions}\n{text}".encode()).hexdigest()
    with safe_interrupts(), _LOCK:
        if key not in _ENGINES:
            for name in module.outside:
                if name.startswith(SCIPY):
                    _link_scipy(name.removeprefix(SCIPY), module.declared[name].count("double,"))
            if (code := cache.read(key)) is None:
                cache.write(key, code := _compiled(text))
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())
            engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            engine.finalize_object()
            _ENGINES[key] = engine
        return {name: _ENGINES[key].get_function_address(name) for name in module.defined}
