"""exp, expm1, log and log1p without branches, so that they act on a whole vector at once.

Each is within two units in the last place over the whole range of a double, subnormal numbers
included, and treats zeros, infinities and NaN as the C library does.
"""

import math
import struct
from collections.abc import Sequence

from pm_lifedist._numerics.compile.assembly import DOUBLE, WORD, Operand, Register

# log 2 in two parts. The first has 32 bits, so its product with an exponent is exact.
_LOG_2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LOG_2_LOW = 1.9082149292705877e-10
# exp is 0 below the first and inf above the second. expm1 is -1 below the third.
_UNDERFLOWS, _OVERFLOWS, _ROUNDS_TO_MINUS_ONE = -746.0, 710.0, -40.0
_FRACTION_BITS, _EXPONENT_BIAS = 52, 1023
# Taylor series, long enough for 1e-17: of (exp(r) - 1 - r) / r^2 for |r| < log(2) / 2, and of
# (2 atanh(s) - 2 s) / s^3 in s^2 for |s| < 0.172.
_EXP_SERIES = [1 / math.factorial(n) for n in range(2, 14)]
_ATANH_SERIES = [2 / n for n in range(3, 23, 2)]
_BITS_OF_ROOT_HALF = struct.unpack("q", struct.pack("d", math.sqrt(0.5)))[0]


def _polynomial(coefficients: Sequence[Operand], x: Register) -> Register:
    """Estrin's scheme, whose steps wait on each other less than Horner's."""
    pairs = zip(coefficients[::2], coefficients[1::2], strict=False)
    halved: list[Operand] = [x.intrinsic("fmuladd", high, low) for low, high in pairs]
    halved += coefficients[2 * len(halved) :]
    return x.like(halved[0]) if len(halved) == 1 else _polynomial(halved, x * x)


def _two_to(whole: Register) -> Register:
    """2^whole. Adding 2^52 puts the number in the low bits, which are shifted to the exponent."""
    bits = (whole + (2.0**_FRACTION_BITS + _EXPONENT_BIAS)).cast("bitcast", WORD)
    return bits.binary("shl", _FRACTION_BITS).cast("bitcast", DOUBLE)


def _reduced(x: Register, lowest: float) -> tuple[Register, Register]:
    """A whole k and a small p, with exp(x) = 2^k (1 + p)."""
    x = (x < lowest).choose(lowest, x)
    x = (x > _OVERFLOWS).choose(_OVERFLOWS, x)
    k = (x * (1 / math.log(2))).intrinsic("rint")
    r = k.intrinsic("fmuladd", -_LOG_2_LOW, k.intrinsic("fmuladd", -_LOG_2_HIGH, x))
    return k, (r * r).intrinsic("fmuladd", _polynomial(_EXP_SERIES, r), r)


def exp(x: Register) -> Register:
    k, p = _reduced(x, _UNDERFLOWS)
    # At either end of the range, 2^k is no normal double, but its two halves are.
    half = (k * 0.5).intrinsic("floor")
    return (1 + p) * _two_to(half) * _two_to(k - half)


def expm1(x: Register) -> Register:
    k, p = _reduced(x, _ROUNDS_TO_MINUS_ONE)
    half_power = _two_to(k - 1)
    return k.compare("oeq", 0).choose(p, 2 * half_power.intrinsic("fmuladd", p, half_power - 0.5))


def log(x: Register, correction: Operand = 0.0) -> Register:
    is_subnormal = x < 2.0 ** (1 - _EXPONENT_BIAS)
    bits = is_subnormal.choose(x * 2.0**_FRACTION_BITS, x).cast("bitcast", WORD)
    # x = 2^k (1 + f), with 1 + f within a factor of root 2 of 1.
    exponent = (bits - _BITS_OF_ROOT_HALF).binary("ashr", _FRACTION_BITS)
    f = (bits - exponent.binary("shl", _FRACTION_BITS)).cast("bitcast", DOUBLE) - 1
    k = exponent.cast("trunc", "i32").cast("sitofp", DOUBLE)
    k = is_subnormal.choose(k - _FRACTION_BITS, k)
    # log(1 + f) = 2 atanh(s), and 2 s = f - s f.
    s = f / (2 + f)
    square = s * s
    small = k.intrinsic("fmuladd", _LOG_2_LOW, correction)
    rest = s.intrinsic("fmuladd", square * _polynomial(_ATANH_SERIES, square) - f, small)
    usual = k.intrinsic("fmuladd", _LOG_2_HIGH, f + rest)
    at_most_zero = x.compare("oeq", 0).choose(-math.inf, math.nan)
    return (x > 0).choose((x < math.inf).choose(usual, x), at_most_zero)


def log1p(x: Register) -> Register:
    rounded = 1 + x
    return log(rounded, (x - (rounded - 1)) / rounded)


FUNCTIONS = {"exp": exp, "expm1": expm1, "log": log, "log1p": log1p}
