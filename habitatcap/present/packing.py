"""Arrays as text that the map carries. ``assets/map/network.js`` unpacks them."""

import base64
import zlib

import numpy as np
from numpy.typing import ArrayLike


def packed(values: ArrayLike, dtype: str) -> dict[str, str]:
    """An array as deflated text. Like bytes of its values lie together, which deflates best."""
    array = np.ascontiguousarray(values, np.dtype(dtype).newbyteorder("<"))
    planes = array.view(np.uint8).reshape(-1, array.itemsize).T
    return {"dtype": dtype, "bytes": base64.b64encode(zlib.compress(planes.tobytes())).decode()}
