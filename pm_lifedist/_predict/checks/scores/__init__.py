"""Score tests on the hazard, from posterior draws alone."""
