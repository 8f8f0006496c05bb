"""Which column serves which role, and what doubt remains."""
