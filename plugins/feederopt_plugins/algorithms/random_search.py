"""Random search."""

import feederopt as fo


class RandomSearch(fo.Algorithm):
    """Uniform sampling of the box: the baseline that any algorithm should beat."""

    def propose(self) -> fo.Array:
        return self.uniform(self.params.pop_size)
