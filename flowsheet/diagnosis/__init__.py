"""Says what is wrong with a model or a solve, in the user's own names."""
