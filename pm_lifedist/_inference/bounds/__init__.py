"""Confidence bounds for a point estimate, by each method."""
