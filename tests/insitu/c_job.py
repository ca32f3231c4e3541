"""The C interface, through ctypes."""

import ctypes
from ctypes import c_char_p, c_double, c_int, c_int64, c_void_p

import numpy as np
from support import BUILD

SCALARS = [np.dtype(name) for name in ["f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"]]
HOST, GPU = 0, 1
LISTENER = ctypes.CFUNCTYPE(None, c_char_p, c_void_p)


class Rows(ctypes.Structure):
    _fields_ = [
        ("data", c_void_p),
        *((name, c_int64) for name in ("rows", "first_row", "total_rows")),
        *((name, c_int) for name in ("columns", "scalar")),
    ]


class Job:
    def __init__(self, comm=None, **options):
        self.library = ctypes.CDLL(BUILD / "libisohalo_c.so")
        self.library.isohalo_create.restype = c_void_p
        self.library.isohalo_error.restype = self.library.isohalo_column_name.restype = c_char_p
        self.library.isohalo_count.restype = c_int64
        self.handle, self.notices = c_void_p(self.library.isohalo_create()), []
        self._listener = LISTENER(lambda notice, _: self.notices.append(notice.decode()))
        self("set_listener", self._listener, None)
        if comm is not None:
            self("set_communicator", comm.py2f())
        self.set(**options)

    def __call__(self, name, *arguments):
        plain = (each.encode() if isinstance(each, str) else each for each in arguments)
        return getattr(self.library, f"isohalo_{name}")(self.handle, *plain)

    def set(self, **options):
        for name, value in options.items():
            if isinstance(value, int | float):
                self("set_number", name, c_double(value))
            else:
                self("set_option", name, value)

    def give(self, arrays):
        """Arrays of NumPy, or of gpu_arrays."""
        self._arrays, first = arrays, arrays["positions"]
        on_gpu = not isinstance(first, np.ndarray)
        self("set_particles", c_int64(len(first.view if on_gpu else first)), GPU if on_gpu else HOST)
        for name, given in arrays.items():
            array = given.view if on_gpu else given
            columns, strides = (*array.shape, 1)[1], (*array.strides, 0)[:2]
            address = c_void_p(given.address if on_gpu else array.ctypes.data)
            self("set_array", name, address, SCALARS.index(array.dtype), columns, *map(c_int64, strides))

    def ask_for_labels(self, count):
        labels = {"Group": np.empty(count, np.int64), "Subhalo": np.empty(count, np.int64)}
        self("set_labels", *(c_void_p(values.ctypes.data) for values in labels.values()), HOST)
        return labels

    def error(self):
        return self("error").decode()

    def share(self):
        """By name: each column's first row, its total, and the rank's values."""
        columns = {}
        while name := self("column_name", len(columns)):
            assert self("column", name, ctypes.byref(rows := Rows())) == 0
            scalar = SCALARS[rows.scalar]
            values = np.frombuffer(ctypes.string_at(rows.data, rows.rows * rows.columns * scalar.itemsize), scalar)
            shaped = values.reshape(-1, rows.columns) if rows.columns > 1 else values
            columns[name.decode()] = rows.first_row, rows.total_rows, shaped
        return columns
