"""Sampling a user's model with nutpie, for `compare`."""

import sys

import nutpie
import pymc as pm

from pm_lifedist._inference.posterior.retries import Attempt
from pm_lifedist._inference.posterior.user.idata import data_groups
from pm_lifedist._inference.posterior.user.provenance import VerifiedDraws
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._numerics.nuts.interruptible import sample_compiled
from pm_lifedist._numerics.nuts.settings import Settings
from pm_lifedist._pymc.graphs.evaluation import Snapshot
from pm_lifedist._pymc.graphs.log_terms import LogTerms

# A user's model may be slow to sample, so it gets fewer attempts than a family.
_TARGETS, _MOST_DRAWS = (0.9, 0.99), 2000


def sampled(model: pm.Model, seed: int, settings: Settings) -> VerifiedDraws:
    # The usual jitter of 1 can put a slope on raw covariates where no chain finds its way back.
    transformed = {rv for rv in model.free_RVs if model.rvs_to_transforms[rv]}
    compiled = nutpie.compile_pymc_model(model, jitter_rvs=transformed)
    terms = LogTerms(model, Snapshot(model, {}))
    data = data_groups(model, terms.snapshot)
    attempt = Attempt.first(settings, _TARGETS, _MOST_DRAWS)
    while True:
        trace = sample_compiled(
            compiled,
            draws=attempt.draws,
            tune=settings.tune,
            chains=settings.chains,
            target_accept=attempt.target_accept,
            seed=seed,
            save_warmup=False,
            progress_bar=sys.stderr.isatty() if settings.progress is None else settings.progress,
        )
        groups = arviz_adapter.groups_of(trace) | data
        named = [name for name in groups["posterior"] if name in model.named_vars]
        groups["posterior"] = groups["posterior"][named]
        drawn = VerifiedDraws(groups, terms)
        if (retry := attempt.after(drawn.diagnosis)) is None:
            return drawn
        attempt = retry
