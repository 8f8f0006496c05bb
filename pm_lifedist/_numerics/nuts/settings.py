"""The sampler's options and their defaults."""

from dataclasses import dataclass

from pm_lifedist._base.errors import LifedistError
from pm_lifedist._base.options import check_count

TUNE, CHAINS = 500, 4


@dataclass(frozen=True)
class Settings:
    """`draws` and `target_accept` are raised as the diagnostics require, unless they are given."""

    draws: int | None = None
    tune: int = TUNE
    chains: int = CHAINS
    target_accept: float | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        if self.draws is not None:
            check_count("draws", self.draws, 10)
        check_count("tune", self.tune, 20)
        check_count("chains", self.chains)
        if self.target_accept is not None and not 0 < self.target_accept < 1:
            raise LifedistError(f"target_accept must lie between 0 and 1, not {self.target_accept}")
