"""Arrays in a GPU's memory, with no library but the CUDA runtime."""

import ctypes
from pathlib import Path

import isohalo  # noqa: F401 (it loads the runtime)
import numpy as np

HOST_TO_DEVICE, DEVICE_TO_HOST, DLPACK_CUDA = 1, 2, 2
# The CUDA runtime that the module has loaded.
runtime = ctypes.CDLL(next(word for word in Path("/proc/self/maps").read_text().split() if "libcudart" in word))


class TensorHead(ctypes.Structure):
    _fields_ = [("data", ctypes.c_void_p), ("device_type", ctypes.c_int32), ("device_id", ctypes.c_int32)]


def head_of(capsule):
    unwrap = ctypes.pythonapi.PyCapsule_GetPointer
    unwrap.argtypes, unwrap.restype = [ctypes.py_object, ctypes.c_char_p], ctypes.c_void_p
    return TensorHead.from_address(unwrap(capsule, b"dltensor"))


def downloaded(labels):
    """Integers on a GPU, taken through DLPack."""
    capsule, values = labels.__dlpack__(), np.empty(len(labels), np.int64)
    head = head_of(capsule)
    assert (head.device_type, head.device_id) == labels.__dlpack_device__()
    assert head.device_type == DLPACK_CUDA
    to, size = ctypes.c_void_p(values.ctypes.data), ctypes.c_size_t(values.nbytes)
    assert runtime.cudaMemcpy(to, ctypes.c_void_p(head.data), size, DEVICE_TO_HOST) == 0
    return values


def free_bytes():
    free, total = ctypes.c_size_t(), ctypes.c_size_t()
    assert runtime.cudaMemGetInfo(ctypes.byref(free), ctypes.byref(total)) == 0
    return free.value


def take_gpu(rank):
    count = ctypes.c_int()
    assert runtime.cudaGetDeviceCount(ctypes.byref(count)) == runtime.cudaSetDevice(rank % count.value) == 0


def current_gpu():
    number = ctypes.c_int()
    assert runtime.cudaGetDevice(ctypes.byref(number)) == 0
    return number.value


class GpuArray:
    """As in CuPy: a copy of `whole` on the GPU, seen as `view` sees it. NumPy writes the rest of the capsule."""

    def __init__(self, whole, view=None):
        self.view = whole if view is None else view
        pointer, size = ctypes.c_void_p(), ctypes.c_size_t(whole.nbytes)
        assert runtime.cudaMalloc(ctypes.byref(pointer), size) == 0
        assert runtime.cudaMemcpy(pointer, ctypes.c_void_p(whole.ctypes.data), size, HOST_TO_DEVICE) == 0
        self.address = (pointer.value or 0) + self.view.ctypes.data - whole.ctypes.data
        self.gpu = current_gpu()
        whole[...] = 0

    def __dlpack_device__(self):
        return DLPACK_CUDA, self.gpu

    def __dlpack__(self, stream=None):
        if self.gpu != current_gpu():
            raise BufferError("the array is not on the current GPU")
        capsule = self.view.__dlpack__()
        head = head_of(capsule)
        head.data, head.device_type, head.device_id = self.address, DLPACK_CUDA, self.gpu
        return capsule
