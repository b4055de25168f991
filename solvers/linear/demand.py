"""How much memory the null space of a matrix will take, known before anything is factored."""

import numpy as np
from scipy.sparse import csr_array

from solvers.problem import BORDER, Blocks

SMALLEST_BLOCK = 100
"""A block with fewer rows or columns of its own is handled faster as part of the border."""


def null_space_bytes(pattern: csr_array, blocks: Blocks) -> tuple[int, int]:
    """In all, and at the least at one time: the border's part and the largest block's."""
    m, n = pattern.shape
    labels = np.repeat(blocks.of_row, np.diff(pattern.indptr))
    inside = labels != BORDER
    touched = csr_array((np.ones(inside.sum(), bool), (labels[inside], pattern.indices[inside])),
                        shape=(blocks.of_row.max(initial=0) + 1, n))  # fmt: skip
    heights = np.bincount(blocks.of_row[blocks.of_row != BORDER], minlength=touched.shape[0])
    heights[heights < SMALLEST_BLOCK] = 0
    pieces = heights * np.clip(np.diff(touched.indptr) - heights, 0, max(n - m, 0))
    border = (n - int(heights.sum())) * max(n - m, 0)
    return 8 * (border + int(pieces.sum())), 8 * (border + int(pieces.max()))
