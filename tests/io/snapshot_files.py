"""Writers for each snapshot format, made from the formats' descriptions. They share nothing with the readers."""

import ctypes
import ctypes.util
import struct
import subprocess

import h5py
import numpy as np
from support import BUILD

RECORD = np.dtype([("type", "u8"), ("id", "u8"), ("mass", "f8"), ("pos", "f8", 3), ("vel", "f8", 3)])
MPC_IN_CM, SUN_IN_G = 3.085678e24, 1.989e33


def dump(path, *options):
    return subprocess.run([BUILD / "tests" / "dump_snapshot", path, *options], capture_output=True, timeout=60)


def read(path, columns="", raw=""):
    """The particles as the finder gets them."""
    result = dump(path, columns, raw)
    assert result.returncode == 0, result.stderr.decode()
    return np.frombuffer(result.stdout, RECORD)


def refusal(path, columns="", raw=""):
    """The message with which a file is refused."""
    result = dump(path, columns, raw)
    assert result.returncode == 2, f"exit {result.returncode}: {result.stderr.decode()}"
    return result.stderr.decode()


def assert_same(found, expected, fields=RECORD.names):
    for name in fields:
        np.testing.assert_array_equal(found[name], expected[name], err_msg=name)


def particles(counts, box=25.0, seed=1):
    """Random particles, type by type, whose values are exact in float32. Those of type 1 share one mass."""
    random = np.random.default_rng(seed)
    total = sum(counts.values())
    made = np.zeros(total, RECORD)
    made["type"] = np.repeat(list(counts), list(counts.values()))
    made["id"] = 3 * random.permutation(total) + 1
    made["mass"] = np.where(made["type"] == 1, 4.0, random.uniform(0.5, 1, total).astype("f4"))
    made["pos"] = (box * random.random((total, 3))).astype("f4")
    made["vel"] = random.normal(0, 300, (total, 3)).astype("f4")
    return made


def by_type(*parts):
    """Input order: type by type, and within a type file by file."""
    joined = np.concatenate(parts)
    return joined[np.argsort(joined["type"], kind="stable")]


def counts_of(p, types=6):
    return np.bincount(p["type"].astype(int), minlength=types)


def gadget_bytes(p, order="<", labels=False, real="f4", ids="u4", types=None, whole=None, files=1, a=1.0, blocks=5):
    """One file. `types` selects GADGET-4's header, and `whole` is the snapshot that `p` is a part of."""
    size = types or 6
    here, totals = counts_of(p, size), counts_of(p if whole is None else whole, size)
    table = [0, 4.0] + [0] * (size - 2)
    if types:
        header = struct.pack(f"{order}{2 * size}q{size + 3}di20x", *here, *totals, *table, a, 1 / a - 1, 25, files)
    else:
        fields = *here, *table, a, 1 / a - 1, *totals, files, 25, 0.3, 0.7, 0.68
        header = struct.pack(f"{order}6I8d8x6I4xi4d96x", *fields)
    arrays = [
        ("POS", p["pos"].astype(order + real)),
        ("VEL", p["vel"].astype(order + real)),
        ("ID", p["id"].astype(order + ids)),
        ("MASS", p["mass"][p["type"] != 1].astype(order + real)),
        ("U", np.full(here[0], 1e4, order + real)),
    ]

    def record(payload):
        marker = struct.pack(order + "I", len(payload))
        return marker + payload + marker

    def block(name, payload):
        label = record(name.ljust(4).encode() + struct.pack(order + "I", len(payload) + 8))
        return (label if labels else b"") + record(payload)

    return block("HEAD", header) + b"".join(block(name, x.tobytes()) for name, x in arrays[:blocks] if x.size)


def tipsy_bytes(p, order=">", pad=b"\0" * 4, pos="f4", vel="f4", time=1.0, softening=0.01):
    counts = counts_of(p)
    data = struct.pack(f"{order}d5I", time, len(p), 3, counts[0], counts[1], counts[4]) + pad
    extras = {0: "rho temp eps metals phi", 1: "eps phi", 4: "metals tform eps phi"}
    for kind, names in extras.items():
        layout = [("mass", order + "f4"), ("pos", order + pos, 3), ("vel", order + vel, 3)]
        records = np.ones(counts[kind], layout + [(name, order + "f4") for name in names.split()])
        for name in ("mass", "pos", "vel"):
            records[name] = p[name][p["type"] == kind]
        records["eps"] = softening
        data += records.tobytes()
    return data


def write_groups(file, p, masses_for_all, **keywords):
    for kind in np.unique(p["type"]):
        own, group = p[p["type"] == kind], file.create_group(f"PartType{kind}")
        group.create_dataset("Coordinates", data=own["pos"], **keywords)
        group.create_dataset("Velocities", data=own["vel"].astype("f4"), **keywords)
        group.create_dataset("ParticleIDs", data=own["id"], **keywords)
        if masses_for_all or kind != 1:
            group.create_dataset("Masses", data=own["mass"], **keywords)


def write_hdf5(path, p, whole=None, files=1, a=1.0, **header):
    with h5py.File(path, "w") as file:
        attributes = file.create_group("Header").attrs
        attributes.update(NumPart_ThisFile=counts_of(p), NumPart_Total=counts_of(p if whole is None else whole))
        attributes.update(MassTable=[0, 4.0, 0, 0, 0, 0], NumFilesPerSnapshot=files, Time=a, Redshift=1 / a - 1)
        attributes.update({"BoxSize": 25.0, "Omega0": 0.3, "OmegaLambda": 0.7, "HubbleParam": 0.68, **header})
        write_groups(file, p, False)
    return path


def blosc_frame(raw, codec=b"zstd"):
    library, frame = ctypes.CDLL(ctypes.util.find_library("blosc")), ctypes.create_string_buffer(len(raw) + 16)
    size = ctypes.c_size_t
    made = library.blosc_compress_ctx(5, 1, size(8), size(len(raw)), raw, frame, size(len(frame)), codec, size(0), 1)
    return frame.raw[:made]


def write_swift(path, p, whole=None, files=1, a=1.0, box=(25.0,) * 3, h=0.678, softening=0.04):
    """In Mpc, 1e10 Msun and km/s, without h."""
    with h5py.File(path, "w") as file:
        header = file.create_group("Header").attrs
        header.update(NumPart_ThisFile=counts_of(p, 7), NumPart_Total=counts_of(p if whole is None else whole, 7))
        header.update(Code=np.bytes_("SWIFT"), BoxSize=box, MassTable=np.zeros(7), NumFilesPerSnapshot=[files])
        header.update({"Time": [0.0141], "Scale-factor": [a], "Redshift": [1 / a - 1], "Virtual": [0]})
        cosmology = file.create_group("Cosmology").attrs
        cosmology.update({"Cosmological run": [1], "h": [h], "Omega_m": [0.308], "Omega_lambda": [0.692]})
        for name in ("Units", "InternalCodeUnits"):
            units = file.create_group(name).attrs
            units["Unit length in cgs (U_L)"] = [MPC_IN_CM]
            units["Unit mass in cgs (U_M)"] = [1e10 * SUN_IN_G]
            units["Unit time in cgs (U_t)"] = [MPC_IN_CM / 1e5]
        file.create_group("Parameters").attrs["Gravity:comoving_DM_softening"] = np.bytes_(repr(softening))
        write_groups(file, p, True, compression="gzip", compression_opts=1, shuffle=True, fletcher32=True)
    return path


def write_virtual_swift(folder, parts):
    """The parts, and the file of virtual datasets that SWIFT puts beside them."""
    whole = by_type(*parts)
    for index, part in enumerate(parts):
        write_swift(folder / f"snap_0007.{index}.hdf5", part, whole, len(parts))
    path = write_swift(folder / "snap_0007.hdf5", whole)
    with h5py.File(path, "r+") as file:
        file["Header"].attrs["Virtual"] = [1]
        for kind in np.unique(whole["type"]):
            group = file[f"PartType{kind}"]
            for name in list(group):
                layout, first = h5py.VirtualLayout(group[name].shape, group[name].dtype), 0
                for index, part in enumerate(parts):
                    if rows := int(np.sum(part["type"] == kind)):
                        shape = (rows, *layout.shape[1:])
                        source = h5py.VirtualSource(f"snap_0007.{index}.hdf5", f"{group.name}/{name}", shape)
                        layout[first : first + rows] = source
                        first += rows
                del group[name]
                group.create_virtual_dataset(name, layout)
    return path


def table_text(p, names="id x y z vx vy vz mass", separator=",", header=True):
    columns = {"id": p["id"], "mass": p["mass"], "type": p["type"]}
    for k, axis in enumerate("xyz"):
        columns |= {axis: p["pos"][:, k], f"v{axis}": p["vel"][:, k]}
    rows = zip(*(map(str, columns[name].tolist()) for name in names.split()), strict=True)
    return "".join(separator.join(row) + "\n" for row in [*([names.split()] if header else []), *rows])


def npy_records(p):
    """A structured array with its columns in an awkward order, and one that nobody reads."""
    layout = [("z", ">f8"), ("note", "U3"), ("x", ">f8"), ("y", ">f8"), ("vel", "f4", 3), ("ID", "i8")]
    records = np.zeros(len(p), [*layout, ("mass", "f4"), ("type", "u1")])
    records["x"], records["y"], records["z"] = p["pos"].T
    for name in ("vel", "ID", "mass", "type"):
        records[name] = p[name.lower()]
    return records
