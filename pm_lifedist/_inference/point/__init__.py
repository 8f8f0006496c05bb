"""Point estimates, by each method."""
