"""Finding the best optimum of an objective, and probing it for degeneracy."""
