"""Sampling a user's model with nutpie, for `compare`."""

from __future__ import annotations

import sys

import nutpie

from pm_lifedist._inference.posterior.user.from_pymc import ModelReader
from pm_lifedist._inference.posterior.user.idata import data_groups
from pm_lifedist._inference.posterior.user.provenance import VerifiedDraws
from pm_lifedist._inference.posterior.user.sample import UserSample
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._numerics.nuts.interruptible import sample_compiled
from pm_lifedist._numerics.nuts.settings import Settings
from pm_lifedist._pymc.graphs.log_terms import LogTerms

# The draws per chain and the target acceptance rate: at first, and if the diagnostics fail.
_ATTEMPTS = ((1000, 0.9), (2000, 0.99))


def sampled(terms: LogTerms, reader: ModelReader, seed: int, settings: Settings) -> UserSample:
    model = terms.model
    # The usual jitter of 1 can put a slope on raw covariates where no chain finds its way back.
    transformed = {rv for rv in model.free_RVs if model.rvs_to_transforms[rv]}
    compiled = nutpie.compile_pymc_model(model, jitter_rvs=transformed)
    data = data_groups(model, terms.snapshot)
    attempts = [(settings.draws or n, settings.target_accept or rate) for n, rate in _ATTEMPTS]
    for draws, target_accept in dict.fromkeys(attempts):
        trace = sample_compiled(
            compiled,
            draws=draws,
            tune=settings.tune,
            chains=settings.chains,
            target_accept=target_accept,
            seed=seed,
            save_warmup=False,
            progress_bar=sys.stderr.isatty() if settings.progress is None else settings.progress,
        )
        groups = arviz_adapter.groups_of(trace) | data
        named = [name for name in groups["posterior"] if name in model.named_vars]
        groups["posterior"] = groups["posterior"][named]
        found = reader.read(VerifiedDraws(groups, terms), seed)
        if not found.report.problems:
            break
    return found
