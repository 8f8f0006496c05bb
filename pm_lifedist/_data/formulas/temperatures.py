"""Units of temperature: converting them, and telling when a column is not in Celsius."""

import re
import unicodedata

import numpy as np

from pm_lifedist._numerics.namespace import Floats

UNITS = {"C": "degrees Celsius", "K": "kelvin", "F": "degrees Fahrenheit"}
_FREEZING_KELVIN = 273.15
# Few life tests run wholly above 230 °C, and few run below 230 K, which is -43 °C.
_LEAST_LIKE_KELVIN = 230
_WORDS = {
    "C": re.compile(r"(temp|deg|degrees?)?c|celsius|centigrade"),
    "K": re.compile(r"(temp|deg|degrees?)?k|kelvins?|absolute"),
    "F": re.compile(r"(temp|deg|degrees?)?f|fahr(enheit)?"),
}


def in_kelvin(temperature: Floats, unit: str) -> Floats:
    if unit == "K":
        return temperature
    return (temperature if unit == "C" else _celsius_from(temperature)) + _FREEZING_KELVIN


def _celsius_from(fahrenheit: Floats) -> Floats:
    return (fahrenheit - 32) / 1.8


def unit_in_heading(heading: str) -> str | None:
    """The last unit that a heading names, as in "Temperature (K)", "oven_degF" or "TempC"."""
    plain = unicodedata.normalize("NFKC", heading)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=^T)(?=[CKF]$)", " ", plain)
    words = re.findall(r"[^\W\d_]+", spaced.lower())
    named = [unit for word in words for unit, form in _WORDS.items() if form.fullmatch(word)]
    return named[-1] if named else None


def units_in_values(values: Floats) -> list[str]:
    """The units other than Celsius that some temperatures seem to be in."""

    def are_round(degrees: Floats) -> bool:
        return np.allclose(degrees, 5 * np.round(degrees / 5), rtol=0, atol=1e-6)

    levels = np.unique(np.asarray(values, dtype=float))
    # Tests are run at round temperatures: 185 and 257 °F are 85 and 125 °C.
    if len(levels) > 1 and are_round(_celsius_from(levels)) and not are_round(levels):
        return ["F"]
    if not len(levels) or levels[0] <= _LEAST_LIKE_KELVIN:
        return []
    return ["K"] if are_round(np.round(levels - _FREEZING_KELVIN)) else ["K", "F"]
