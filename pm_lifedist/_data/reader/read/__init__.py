"""From a table to lifetimes, by following a plan. Nothing here guesses."""
