"""The sums over rows that are minimised or sampled, with their derivatives."""
