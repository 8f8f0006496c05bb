"""A model bound to data: its coordinates, predictor, priors and objective."""
