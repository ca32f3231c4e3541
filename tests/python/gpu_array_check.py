"""Run on a GPU by test_dlpack.py: arrays that exist only in GPU memory give the host's answer."""

import sys
from contextlib import contextmanager
from types import SimpleNamespace

import isohalo
import numpy as np
from gpu_arrays import GpuArray, current_gpu, runtime

random = np.random.default_rng(8)
centres = np.repeat(random.uniform(0, 10, (4, 3)), 100, axis=0)
phase_space = np.hstack([centres + random.normal(0, 0.1, (400, 3)), random.normal(0, 1, (400, 3))]).astype("f4")
ids = random.permutation(400)
options = {"box": 10, "link_length": 0.2}
expected = isohalo.find(phase_space[:, :3], phase_space[:, 3:], ids=ids, device="cpu", **options)
assert expected.subhalo_count >= 4

copies = phase_space.copy(), phase_space.copy()
positions, velocities = GpuArray(copies[0], copies[0][:, :3]), GpuArray(copies[1], copies[1][:, 3:])
found = isohalo.find(positions, velocities, ids=GpuArray(ids.copy()), **options)
assert found.summary["device"] == "cuda"
assert found == expected

# Unequal masses, with whole leaves of the tree at one point.
crowded = np.vstack([phase_space[:, :3], np.full((130, 3), 5, "f4")])
columns = {"masses": 8.0 ** random.integers(0, 3, 530)}
for more in ({}, {"particle_types": random.choice(np.array([1, 1, 4], "u1"), 530)}):
    columns |= more
    on_gpu = {name: GpuArray(values.copy()) for name, values in columns.items()}
    expected = isohalo.find(crowded, **columns, device="cpu", particles=True, **options)
    assert expected.group_count >= 5
    assert isohalo.find(GpuArray(crowded.copy()), **on_gpu, particles=True, **options) == expected

labels = isohalo.fof(GpuArray(phase_space[:, :3].astype("f8")), **options)
assert np.array_equal(labels, isohalo.fof(phase_space[:, :3], device="cpu", **options))


class Tensor(GpuArray):
    """As in PyTorch, which goes by its own note of the current GPU."""

    noted = 0

    def __dlpack__(self, stream=None):
        if self.gpu != Tensor.noted:
            raise BufferError("the tensor is not on the current GPU")
        return super().__dlpack__(stream)

    @staticmethod
    @contextmanager
    def device(number):
        before, Tensor.noted = Tensor.noted, number
        yield
        Tensor.noted = before


sys.modules["torch"] = SimpleNamespace(Tensor=Tensor, cuda=Tensor)
for kind in (GpuArray, Tensor):
    if runtime.cudaSetDevice(1) != 0:
        break
    elsewhere = kind(phase_space[:, :3].copy())
    assert runtime.cudaSetDevice(0) == 0
    assert np.array_equal(labels, isohalo.fof(elsewhere, **options))
    assert current_gpu() == Tensor.noted == 0
    print(f"{kind.__name__} came from the second GPU")

try:
    isohalo.find(positions, phase_space[:, 3:])
except isohalo.InputError as error:
    print(error)
