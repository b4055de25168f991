"""Numerical methods for bordered block systems. Nothing here knows of sympy or of names."""
