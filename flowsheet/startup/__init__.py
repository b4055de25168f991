"""Brings a plant to a converged state from whatever start it has, or from none."""
