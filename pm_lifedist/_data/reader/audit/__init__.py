"""What speaks against a plan: a doubt to report, or a question that stops the reading."""
