"""Default priors and warnings for data that say too little about a law's shape."""

from pm_lifedist._base.printing import number
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._model.space import Space

# With wider priors NUTS reaches large shapes, where the density falls so steeply that it diverges.
_NARROWING_WITH_NONE, _NARROWING_WITH_TWO = 1 / 3, 1 / 2


def shapes_of(space: Space) -> list[str]:
    """The variables other than time scales and slopes, if the time scale is free too."""
    scalars = space.names[: space.n_scalars] if space.times else []
    return [name for i, name in enumerate(scalars) if i not in space.times]


def could_be_equal(data: Lifetimes) -> bool:
    """Whether every unit could have had the same life, as it could if none failed."""
    seen = data.count > 0
    return bool(data.lower[seen].max() <= data.upper[seen].min())


def narrowing(data: Lifetimes) -> float:
    """The factor by which the default priors on shapes are narrowed."""
    if data.n_failures < 2 or could_be_equal(data):
        return _NARROWING_WITH_NONE
    return _NARROWING_WITH_TWO if data.n_failures == 2 else 1.0


def tie_among(data: Lifetimes) -> str | None:
    """Describe ties that would drive a shape to its limit against any default prior."""
    tied = data.count[data.event].sum()
    if tied < 3 or not could_be_equal(data):
        return None
    time = number(float(data.lower[data.event & (data.count > 0)][0]))
    return f"all {tied:,} timed failures are at {time} and no unit is known to outlast them"


def prior_reliance(space: Space, data: Lifetimes) -> str | None:
    """A warning, if the priors decide the answer more than the data do."""
    if data.n_failures == 0:
        return (
            "With no failures the data only rule out short lives, so every estimate and upper "
            "bound is the priors'. For a bound that needs none, fix the shape in fit and ask for "
            "method='calibrated'."
        )
    if narrowing(data) == 1 or not (shapes := shapes_of(space)):
        return None
    by_count = {1: "One failure", 2: "Two failures"}
    cause = by_count.get(data.n_failures, "Lives that could all be equal")
    return (
        f"{cause} cannot show a law's shape, so the prior on {', '.join(shapes)} sets it, and "
        "with it any life or reliability away from the ages seen. State a prior that you believe."
    )
