"""Which column serves which role, and in which layout. Each step returns a new plan."""
