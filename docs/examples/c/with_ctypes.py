"""Smooths a model of matrices through the C interface, as any language could.

usage: with_ctypes.py LIBTWOFILTER.SO
"""
import math
import sys
from ctypes import CDLL, POINTER, byref, c_char_p, c_double, c_size_t, c_void_p
from typing import Any

library = CDLL(sys.argv[1])
library.twofilter_message.restype = c_char_p


def call(name: str, *arguments: Any) -> None:
    if getattr(library, "twofilter_" + name)(*arguments) != 0:
        raise ValueError(library.twofilter_message().decode())


def array(values: list[float]) -> tuple[Any, c_size_t]:
    return (c_double * len(values))(*values), c_size_t(len(values))


PARTS: dict[bytes, list[float]] = {
    b"transition.matrix": [1, 1, 0, 1], b"transition.noise": [0.25, 0.5, 0.5, 1],
    b"measurement.matrix": [1, 0], b"measurement.noise": [4]}
model, result = c_void_p(), c_void_p()
call("model_of_matrices", c_size_t(2), c_size_t(1), byref(model))
for part, entries in PARTS.items():
    call("model_set", model, part, *array(entries))
call("smooth", model, None, *array([0.3, 1.1, math.nan, 2.7, 4.2]), c_size_t(1), None,
     byref(result))

for wanted in [b"mean", b"covariance"]:
    first, count = POINTER(c_double)(), c_size_t()
    call("result_values", result, wanted, byref(first), byref(count))
    for value in first[:count.value]:
        print(f"{value:.12g}")
library.twofilter_result_free(result)
library.twofilter_model_free(model)
