"""From raw cells to numbers, dates and outcomes."""
