"""Turns whatever holds numbers into a numpy array or a compressed sparse matrix, or refuses it."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_PLAIN_NUMBERS = {float, int, bool, np.float64}


def is_sparse(value: Any) -> bool:
    return hasattr(type(value), "tocsc")


def is_operator(value: Any) -> bool:
    return hasattr(value, "rmatvec") and not is_pandas(value)


def is_pandas(value: Any) -> bool:
    """Whether this is a Series or a DataFrame. A caller who has one has imported pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def is_nested(value: Any) -> bool:
    """Whether this is a list, or the like, that holds more than plain numbers."""
    if not isinstance(value, Sequence) or isinstance(value, str | bytes | memoryview):
        return False
    return not _PLAIN_NUMBERS.issuperset(map(type, value))


def dense(name: str, value: Any) -> NDArray[Any]:
    """`value` as a plain array of floats, integers or booleans. It is a view where it can be."""
    array = value if type(value) is np.ndarray else _as_array(name, value)
    if array.dtype.kind == "O":
        array = _from_objects(name, array)
    if array.dtype.kind not in "fiub":
        raise ValueError(f"{name} must hold real numbers (found {array.dtype})")
    return array


def refuse_masked(name: str, value: Any) -> None:
    """numpy drops a mask without a word, and would expose the numbers under it."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries: say what they hold, with its filled()")


def _as_array(name: str, value: Any) -> NDArray[Any]:
    if is_sparse(value):
        return np.asarray(value.toarray())
    if is_pandas(value):
        return _from_pandas(value)
    refuse_masked(name, value)
    if is_nested(value):
        value = [_item(name, each) for each in value]
    try:
        return np.asarray(value)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None


def _item(name: str, value: Any) -> Any:
    if not hasattr(value, "__len__"):
        return value
    if is_sparse(value):  # As a cost, its absent entries would become free pairs.
        raise ValueError(f"{name} must not be a list of sparse matrices")
    return _as_array(name, value)


def _from_pandas(value: Any) -> NDArray[Any]:
    dtypes = list(value.dtypes) if value.ndim == 2 else [value.dtype]
    is_extended = not all(isinstance(dtype, np.dtype) for dtype in dtypes)
    if is_extended and all(dtype.kind in "fiu" for dtype in dtypes):
        value = value.astype(np.float64)  # Much faster than by way of objects.
    return np.asarray(value)


def _from_objects(name: str, array: NDArray[Any]) -> NDArray[Any]:
    """None and pandas.NA become NaN. Text is refused, although numpy would parse it."""
    kinds = set(map(type, array.flat))
    for kind in kinds:
        if issubclass(kind, str | bytes | np.complexfloating | np.datetime64 | np.timedelta64):
            raise ValueError(f"{name} must hold real numbers (found {kind.__name__})")
    if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
        for each in array.flat:
            refuse_masked(name, each)
    if (pandas := sys.modules.get("pandas")) and type(pandas.NA) in kinds:
        array = np.where(pandas.isna(array), np.nan, array)
    try:
        return array.astype(bool if kinds and kinds <= {bool, np.bool_} else np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None


def compressed(name: str, value: Any, formats: Sequence[str]) -> Any:
    """A scipy.sparse matrix in one of these formats: itself, or else a copy in the first."""
    if value.ndim != 2:
        raise ValueError(f"{name} must be 2-dimensional (found shape {value.shape})")
    if value.format in ("csr", "csc", "coo", "bsr", "dia"):
        refuse_masked(name, value.data)
    if value.dtype.kind not in "fiub":
        raise ValueError(f"{name} must hold real numbers (found {value.dtype})")
    return value if value.format in formats else value.asformat(formats[0])


def refuse_padding(name: str, cost: Any) -> None:
    """A zero that a cost stores is a free pair, but DIA and BSR also store zeros as padding."""
    if cost.format == "dia" and cost.count_nonzero() < cost.nnz:
        where = "on its diagonals"
    elif (
        cost.format == "bsr" and cost.blocksize != (1, 1) and not cost.data[: cost.indptr[-1]].all()
    ):
        where = "in its blocks"
    else:
        return
    raise ValueError(
        f"{name} stores zeros {where}, which could be free pairs or padding: "
        "build it as a coo_array or a csr_array"
    )


def check_entries(name: str, value: Any, is_allowed: Callable[[Any], Any], rule: str) -> None:
    """Refuses the first entry of an array, CSR or CSC that is not allowed, by its position."""
    if is_allowed(value.data if is_sparse(value) else value).all():
        return
    if is_sparse(value):
        entries = value.tocoo()
        places = np.column_stack([entries.row, entries.col])[~is_allowed(entries.data)]
    else:
        places = np.argwhere(~is_allowed(value))
    raise ValueError(f"{name}{places[0].tolist()} {rule}")
