"""Running nutpie so that Ctrl-C stops it, on no more cores than this process may use."""

from typing import Any

import nutpie

from pm_lifedist._compile.native import cores


def run_nutpie(model: Any, *, chains: int, **settings: Any) -> Any:
    """`nutpie.sample`, which itself answers Ctrl-C with the draws so far as if they were all."""
    settings.setdefault("cores", min(cores(), chains))
    sampler = nutpie.sample(model, chains=chains, blocking=False, **settings)
    try:
        return sampler.wait()
    except KeyboardInterrupt:
        sampler.cancel()
        raise
