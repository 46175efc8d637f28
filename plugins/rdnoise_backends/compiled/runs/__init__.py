"""This package steps several runs side by side, one in each of a vector's lanes.

Runs need no unaligned loads, and so are faster than neighbouring cells, if there are enough of them. A cell's
arithmetic is the same either way, so a run does not depend on its batch.
"""
