"""The optimiser behind the conventions of `scipy.optimize.minimize`."""
