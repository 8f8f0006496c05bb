"""Priors, models, sampling, predictive checks and the comparison with the MLE."""
