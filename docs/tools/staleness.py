"""Whether a page still shows what its examples print.

Every word must match, so a page cannot keep an old law, status, verdict or warning. Numbers must
match but for rounding. Draws from NUTS differ between machines and PyMC lines, so in output that
rests on them it is enough that most numbers are close.

Sampling may move no word. An example whose conclusion depends on the seed needs clearer data.
"""

import math
import re

NUMBER = re.compile(r"(?<![\w.])-?\d+(?:,\d{3})*(?:\.\d*)?(?:e[-+]?\d+)?")
SAMPLER = re.compile(r"""\b(sample|compare|analyze)\b|by[= ]"?loo""")
ASSIGNED = re.compile(r"^\s*([\w, ]+?) = ", re.MULTILINE)

ROUNDING = {"rel_tol": 2e-3, "abs_tol": 1e-6}
MONTE_CARLO = {"rel_tol": 0.2, "abs_tol": 0.02}
# Diagnostics, p-values and far tails vary by more than that.
SAMPLED_NUMBERS_AGREEING = 0.75


def _words(text):
    """The words, with # in place of each number. Spacing and line breaks do not count."""
    return re.findall(r"#|[^\W\d]\w*", NUMBER.sub("#", text.replace("#", "")))


def _numbers(text):
    return [float(x.replace(",", "")) for x in NUMBER.findall(text.replace("#", ""))]


def agrees(shown, printed, is_sampled):
    if _words(shown) != _words(printed):
        return False
    pairs = list(zip(_numbers(shown), _numbers(printed), strict=True))
    if not is_sampled:
        return all(math.isclose(*pair, **ROUNDING) for pair in pairs)
    close = sum(math.isclose(*pair, **MONTE_CARLO) for pair in pairs)
    return close >= SAMPLED_NUMBERS_AGREEING * len(pairs)


def _sampled(codes):
    """For each block, whether it samples or uses a variable from one that did."""
    tainted = set()
    for code in codes:
        own = set(re.findall(r"\w+", " ".join(ASSIGNED.findall(code))))
        is_sampled = bool(SAMPLER.search(code) or (tainted - own) & set(re.findall(r"\w+", code)))
        tainted = tainted | own if is_sampled else tainted - own
        yield is_sampled


def differences(results):
    """An account of each block whose output or figures on the page are out of date."""
    found = []
    sampled = _sampled(result.block["code"] for result in results)
    for result, is_sampled in zip(results, sampled, strict=True):
        code, shown = result.block["code"], result.block["output"] or ""
        if not agrees(shown, result.output, is_sampled):
            found.append(f"{code}\nshows\n{shown}\nbut prints\n{result.output}")
        if len(result.captions) != len(result.figures):
            found.append(f"{code}\nshows {len(result.captions)} of {len(result.figures)} figures")
    return found
