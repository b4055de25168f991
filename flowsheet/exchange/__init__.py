"""Work that leaves the process: saved results, and the model for other solvers."""
