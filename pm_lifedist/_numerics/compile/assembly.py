"""Writing LLVM assembly with Python's operators."""

from __future__ import annotations

import contextlib
import struct
from collections.abc import Callable, Iterator
from typing import TypeAlias

# A vector holds this many rows on every processor, so that sums are taken in one order. It spans
# several registers, whose long chains of exp and log then overlap.
LANES = 16
DOUBLE, WORD, POINTER, VECTOR = "double", "i64", "ptr", f"<{LANES} x double>"

Operand: TypeAlias = "Register | float"
_Method: TypeAlias = Callable[["Register", Operand], "Register"]


def _arithmetic(on_doubles: str, on_words: str) -> tuple[_Method, _Method]:
    """A binary operator's method, and its reflection."""

    def method(self: Register, other: Operand) -> Register:
        return self.binary(on_doubles if DOUBLE in self.type else on_words, other)

    return method, lambda self, other: method(self.like(other), self)


class Register:
    """A value in a routine. A pointer is indexed as an array of doubles."""

    def __init__(self, routine: Routine, type: str, name: str) -> None:
        self.routine, self.type, self.name = routine, type, name

    def __str__(self) -> str:
        return f"{self.type} {self.name}"

    def like(self, x: Operand) -> Register:
        return self.routine.operand(x, self.type)

    def shaped(self, element: str) -> str:
        """The type with as many lanes as this one, and those elements."""
        return f"<{LANES} x {element}>" if self.type.startswith("<") else element

    def binary(self, instruction: str, other: Operand) -> Register:
        return self.routine.emit(self.type, f"{instruction} {self}, {self.like(other).name}")

    def compare(self, relation: str, other: Operand) -> Register:
        text = f"fcmp {relation} {self}, {self.like(other).name}"
        return self.routine.emit(self.shaped("i1"), text)

    def choose(self, chosen: Operand, other: Operand) -> Register:
        """One of two doubles, according to this condition."""
        type = self.shaped(DOUBLE)
        chosen, other = (self.routine.operand(x, type) for x in (chosen, other))
        return self.routine.emit(type, f"select {self}, {chosen}, {other}")

    def cast(self, instruction: str, element: str) -> Register:
        type = self.shaped(element)
        return self.routine.emit(type, f"{instruction} {self} to {type}")

    def intrinsic(self, name: str, *others: Operand) -> Register:
        suffix = f"v{LANES}f64" if self.type == VECTOR else "f64"
        return self.routine.call(self.type, f"llvm.{name}.{suffix}", self, *map(self.like, others))

    def broadcast(self) -> Register:
        type, emit = f"<{LANES} x {self.type}>", self.routine.emit
        first = emit(type, f"insertelement {type} poison, {self}, i32 0")
        return emit(type, f"shufflevector {first}, {type} poison, <{LANES} x i32> zeroinitializer")

    def lane(self, position: Register | int) -> Register:
        element = self.type.removesuffix(">").split(" x ")[1]
        at = self.routine.operand(position, WORD)
        return self.routine.emit(element, f"extractelement {self}, {at}")

    def at(self, offset: Register | int) -> Register:
        """The pointer `offset` doubles, or words, further on."""
        step = self.routine.operand(offset, WORD)
        return self.routine.emit(POINTER, f"getelementptr double, {self}, {step}")

    def load(self, type: str, offset: Register | int = 0) -> Register:
        source = self.at(offset) if offset else self
        return self.routine.emit(type, f"load {type}, {source}, align 8")

    def __getitem__(self, offset: Register | int) -> Register:
        return self.load(DOUBLE, offset)

    def __setitem__(self, offset: Register | int, value: Operand) -> None:
        target = self.at(offset) if offset else self
        self.routine.write(f"store {self.routine.operand(value, DOUBLE)}, {target}, align 8")

    def __neg__(self) -> Register:
        return self.routine.emit(self.type, f"fneg {self}")

    def __lt__(self, other: Operand) -> Register:
        return self.compare("olt", other)

    def __gt__(self, other: Operand) -> Register:
        return self.compare("ogt", other)

    __add__, __radd__ = _arithmetic("fadd", "add")
    __sub__, __rsub__ = _arithmetic("fsub", "sub")
    __mul__, __rmul__ = _arithmetic("fmul", "mul")
    __truediv__, __rtruediv__ = _arithmetic("fdiv", "sdiv")


class Routine:
    """A function that is being written."""

    def __init__(self, module: Module, name: str, returns: str, types: tuple[str, ...]) -> None:
        self.module, self._returns = module, returns
        self.arguments = [Register(self, type, f"%a{i}") for i, type in enumerate(types)]
        arguments = ", ".join(map(str, self.arguments))
        self._lines = [f"define {returns} @{name}({arguments}) nounwind {{"]
        self._slots: list[str] = []

    def write(self, line: str) -> None:
        self._lines.append(line)

    def emit(self, type: str, text: str) -> Register:
        name = f"%v{len(self._lines)}"
        self._lines.append(f"{name} = {text}")
        return Register(self, type, name)

    def operand(self, x: Operand, type: str) -> Register:
        """A register as it is, or a constant of the given type."""
        if isinstance(x, Register):
            return x
        element = type.removesuffix(">").split(" x ")[-1]
        text = f"0x{struct.pack('>d', x).hex()}" if element == DOUBLE else str(int(x))
        return Register(self, type, text if element == type else f"splat ({element} {text})")

    def call(self, returns: str, function: str | Register, *arguments: Register) -> Register:
        """Call a function by name, in this module or outside it, or through a pointer."""
        if isinstance(function, str):
            types = ", ".join(argument.type for argument in arguments)
            self.module.declared[function] = f"declare {returns} @{function}({types}) nounwind"
        target = f"@{function}" if isinstance(function, str) else function.name
        text = f"call {returns} {target}({', '.join(map(str, arguments))})"
        if returns != "void":
            return self.emit(returns, text)
        self.write(text)
        return Register(self, returns, "")

    def slot(self, type: str) -> Register:
        """A pointer to room for one value, which is allocated once even inside a loop."""
        name = f"%s{len(self._slots)}"
        self._slots.append(f"{name} = alloca {type}")
        return Register(self, POINTER, name)

    def zeros(self, count: Register) -> Register:
        """A pointer to doubles on the stack."""
        array = self.emit(POINTER, f"alloca double, {count}")
        for i in self.range(count):
            array[i] = 0.0
        return array

    def range(self, count: Register | int) -> Iterator[Register]:
        """Write a loop. A Python `for` over this runs once, and writes the loop's body."""
        loop = f"loop{len(self._lines)}"
        self._lines += [f"br label %{loop}.start", f"{loop}.start:"]
        self._lines += [f"br label %{loop}", f"{loop}:"]
        index = self.emit(WORD, f"phi i64 [0, %{loop}.start], [%{loop}.next, %{loop}.step]")
        going = self.emit("i1", f"icmp slt {index}, {index.like(count).name}")
        self._lines += [f"br {going}, label %{loop}.body, label %{loop}.end", f"{loop}.body:"]
        yield index
        self._lines += [f"br label %{loop}.step", f"{loop}.step:", f"%{loop}.next = add {index}, 1"]
        self._lines += [f"br label %{loop}", f"{loop}.end:"]

    def give(self, result: Operand) -> None:
        self.write(f"ret {self.operand(result, self._returns)}")

    def text(self) -> str:
        ending = ["ret void"] * (self._returns == "void")
        return "\n".join([self._lines[0], *self._slots, *self._lines[1:], *ending, "}"])


class Module:
    """Routines that are compiled together."""

    def __init__(self) -> None:
        self.defined: dict[str, str] = {}
        self.declared: dict[str, str] = {}

    @contextlib.contextmanager
    def routine(self, name: str, returns: str, *types: str) -> Iterator[Routine]:
        routine = Routine(self, name, returns, types)
        yield routine
        self.defined[name] = routine.text()

    @property
    def outside(self) -> list[str]:
        """The functions that it calls and does not define."""
        return [name for name in self.declared if name not in self.defined]

    def text(self) -> str:
        return "\n".join([*(self.declared[name] for name in self.outside), *self.defined.values()])
