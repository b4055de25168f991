"""The block LU of large matrices. Importing any module of this package loads numba."""
