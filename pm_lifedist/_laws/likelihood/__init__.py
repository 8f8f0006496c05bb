"""The likelihood of each kind of row, with its failure mode."""
