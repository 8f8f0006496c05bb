"""What a reader must know about a model to read its numbers."""

from pm_lifedist._model.space import Space


def model_notes(space: Space, fixed: dict[str, float], priors: dict[str, str]) -> list[str]:
    notes = [f"Prior on {name}: {text}" for name, text in priors.items()]
    if fixed:
        notes.append("Fixed: " + ", ".join(f"{name} = {value:g}" for name, value in fixed.items()))
    for regression in space.predictor.regressions:
        target = "log time scale" if regression.on_time else regression.parameter
        is_parameter = regression.parameter in space.family.parameter_names
        shown = regression.parameter if is_parameter else "each time"
        notes.append(
            f"Regression of {target} on {regression.design.formula}; "
            f"{shown} is shown at the mean of the covariates."
        )
    if space.family.modes and not space.causes:
        notes.append(
            "No cause in the data is matched to a mode, so only the times tell them apart."
        )
    if priors and space.unseen_modes:
        notes.append(
            f"No unit failed by {' or '.join(space.unseen_modes)}: the data only rule out short "
            "lives there, and the rest is the prior."
        )
    if not space.family.has_time_scale and not space.family.is_bounded:
        notes.append(
            f"{space.family.label} has no time scale, so this result depends on the time unit; "
            f"scaled({'...' if space.law.structure.pieces else space.family.label}) does not."
        )
    return notes
