"""Takes a plant to the solvers, and brings the answer back under its names."""
