"""The command line. Only running a command imports the numerical libraries."""
