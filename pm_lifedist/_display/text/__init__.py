"""Results as sentences and tables, and as records for JSON."""
