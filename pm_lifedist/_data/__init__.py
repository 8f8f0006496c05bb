"""`Lifetimes`, and the ways to get one."""
