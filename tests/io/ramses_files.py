"""A writer of RAMSES outputs, made from the code's own description of them."""

import numpy as np

AXES = [f"{quantity}_{axis}" for quantity in ("position", "velocity") for axis in "xyz"]


def info_text(processes, side=25.0, a=1.0, omega=0.308, h=0.678, mpc=3.085678e24, **others):
    """`side` is in Mpc/h."""
    rate = 100 * h * 1e5 / mpc
    values = {"boxlen": 1.0, "time": -1.0, "aexp": a, "H0": 100 * h, "omega_m": omega, "omega_l": 1 - omega}
    values |= {"omega_k": 0.0, "omega_b": 0.0, "unit_l": a * side * mpc / h}
    values |= {"unit_d": omega * 3 * rate**2 / (8 * np.pi * 6.6743e-8) / a**3, "unit_t": a**2 / rate, **others}
    counts = {"ncpu": processes, "ndim": 3, "levelmin": 5, "levelmax": 9, "ngridmax": 1000, "nstep_coarse": 50}
    lines = [*(f"{name:12}={value:11}" for name, value in counts.items()), ""]
    lines += [*(f"{name:12}={value:23.15E}" for name, value in values.items()), "", "ordering type=hilbert"]
    lines += ["   DOMAIN   ind_min                 ind_max"]
    lines += [
        f"{i + 1:8} {i * 2**30 / processes:23.15E} {(i + 1) * 2**30 / processes:23.15E}" for i in range(processes)
    ]
    return "\n".join(lines) + "\n"


def columns_of(p, families=True, order="<", ids="i4"):
    """`p` is in code units. Its type 1 is dark matter, 4 stars, and 5 the clouds of sinks."""
    columns = dict(zip(AXES, [*p["pos"].T, *p["vel"].T], strict=True)) | {"mass": p["mass"]}
    columns["identity"] = np.where(p["type"] == 5, -1, p["id"].astype("i8")).astype(ids)
    columns["levelp"] = np.full(len(p), 5, "i4")
    if families:
        columns["family"] = np.select([p["type"] == 1, p["type"] == 4], [1, 2], 3).astype("i1")
        columns["tag"] = np.zeros(len(p), "i1")
    columns["birth_time"] = np.where(p["type"] == 4, -2.0, 0)
    return {name: values.astype(values.dtype.newbyteorder(order)) for name, values in columns.items()}


def part_bytes(p, processes, stars, order="<", **layout):
    whole = [np.array(value, order + "i4") for value in (processes, 3, len(p), [1, 2, 3, 4], stars, 0)]
    arrays = [*whole[:5], np.zeros(1), np.zeros(1), whole[5], *columns_of(p, order=order, **layout).values()]
    markers = [np.array(array.nbytes, order + "i4").tobytes() for array in arrays]
    return b"".join(marker + array.tobytes() + marker for marker, array in zip(markers, arrays, strict=True))


def descriptor_text(columns):
    kinds = {"f8": "d", "i4": "i", "i8": "q", "i1": "b"}
    rows = (f"{i + 1:3}, {name}, {kinds[x.dtype.str[1:]]}\n" for i, (name, x) in enumerate(columns.items()))
    return "# version:  1\n# ivar, variable_name, variable_type\n" + "".join(rows)


def write_output(parent, parts, info, described=True, **layout):
    folder = parent / "output_00042"
    folder.mkdir()
    (folder / "info_00042.txt").write_text(info)
    stars = sum(np.sum(part["type"] == 4) for part in parts)
    for index, part in enumerate(parts):
        (folder / f"part_00042.out{index + 1:05}").write_bytes(part_bytes(part, len(parts), stars, **layout))
    if described:
        (folder / "part_file_descriptor.txt").write_text(descriptor_text(columns_of(parts[0], **layout)))
    return folder
