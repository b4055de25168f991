"""The graphs of a plant: the order of its units, its bordered blocks, and matchings."""
