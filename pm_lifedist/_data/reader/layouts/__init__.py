"""From a table in each layout to rows of lifetimes."""
