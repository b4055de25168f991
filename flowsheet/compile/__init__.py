"""From sympy equations to vectorised kernels, and from kernels to a problem of indices."""
