"""What crosses the edge of the process: files, saved results, and the model for other solvers."""
