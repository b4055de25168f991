"""Shows models and results to people."""
