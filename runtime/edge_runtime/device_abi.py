"""The structs of the device and the simulator that generated code and the host read."""

import ctypes
from ctypes import c_int64, c_void_p


class Transfer(ctypes.Structure):
    _fields_ = (("target", c_void_p), ("source", c_void_p), ("bytes", c_int64))


class Record(ctypes.Structure):
    _fields_ = (("status", c_int64), ("site", c_int64), ("cause", c_int64), ("launches", c_int64))


class Lane(ctypes.Structure):
    """Each field is named after the `gpu` op that reads it."""

    _fields_ = (("thread_id", c_int64), ("block_id", c_int64), ("block_dim", c_int64), ("grid_dim", c_int64))


class Statistics(ctypes.Structure):
    _fields_ = (
        ("bytes_in_use", c_int64),
        ("bytes_to_device", c_int64),
        ("bytes_to_host", c_int64),
        ("launches", c_int64),
        ("shuffles", c_int64),
    )
