"""Whatever holds real numbers, as an array of doubles."""
import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


def to_doubles(value: ArrayLike, field: str) -> Array:
    """Masked values become NaN. Complex numbers and dates are refused, not cut down."""
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and hasattr(value, "isna"):  # pandas has a missing value too
            array = np.where(value.isna(), np.nan, array)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        doubles = array.astype(np.float64, order="C", copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{field}: must hold real numbers: {error}") from None
    if isinstance(value, np.ma.MaskedArray):
        return np.where(value.mask, np.nan, doubles)
    return doubles
