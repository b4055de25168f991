"""Questions asked of a model that solves: sensitivities, sweeps, multistart and scenarios."""
