"""The labels of one axis of a pandas object, and how two sets of them correspond."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Labels:
    """A pandas Index, or a list of labels."""

    def __init__(self, index: Any) -> None:
        self._index, self._levels = index, list(getattr(index, "names", [None]))

    def __len__(self) -> int:
        return len(self._index)

    def __getstate__(self) -> dict[str, Any]:
        """A list can be unpickled without pandas."""
        return {"_index": self.keys, "_levels": self._levels}

    @cached_property
    def keys(self) -> list[Any]:
        """A hashable value for each label, with None for a missing one, as NaN ≠ NaN."""
        if isinstance(self._index, list):
            return self._index
        levels = map(self._index.get_level_values, range(len(self._levels)))
        missing: Any = None
        columns = [np.where(it.isna(), missing, it.to_numpy(object)).tolist() for it in levels]
        return columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))

    @cached_property
    def members(self) -> frozenset[Any]:
        return frozenset(self.keys)

    def is_plainly(self, other: "Labels") -> bool:
        """A quick test for the usual case, of the same Index."""
        if isinstance(self._index, list) or isinstance(other._index, list):
            return self is other
        return self._levels == other._levels and bool(self._index.equals(other._index))

    def with_levels_of(self, other: "Labels") -> "Labels":
        """These labels, with the levels of a MultiIndex in the order that `other` names them."""
        ours, theirs = self._levels, other._levels
        if ours == theirs or set(ours) != set(theirs) or len(set(ours)) != len(ours):
            return self
        order = [ours.index(level) for level in theirs]
        return Labels([tuple(key[level] for level in order) for key in self.keys])

    def repeats(self, other: "Labels") -> bool:
        """Whether these are the other's labels in its order, once or several times over."""
        return self.keys == other.keys * (len(self) // max(len(other), 1))

    def positions_of(self, other: "Labels") -> NDArray[np.intp] | None:
        """Where each of the other's labels is among these, the same set. None if any repeats."""
        if not len(self) == len(other) == len(self.members):
            return None
        position = {key: index for index, key in enumerate(self.keys)}
        return np.array([position[key] for key in other.keys], np.intp)
