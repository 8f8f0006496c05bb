"""What engineers decide on: lives, forecasts and test plans."""
