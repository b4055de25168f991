"""Plant data: reading tables of it, fitting parameters to it, and reconciling it."""
