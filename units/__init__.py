"""The library of unit models, written with the public names of `flowsheet` alone."""
