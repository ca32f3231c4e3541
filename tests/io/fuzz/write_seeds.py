"""write_seeds.py FOLDER: small valid files of each format, for the fuzzers to start from."""

import io
import struct
import sys
import zlib
from pathlib import Path

import numpy as np
import ramses_files as ramses
import snapshot_files as files
from test_tables import BARE, FORMS

P = files.particles({0: 2, 1: 3, 4: 1})
CUT = b"<FILE>"
PARAMETERS = (
    b"bComove = 1\ndPeriod = 1\ndOmega0 = 0.3\ndLambda = 0.7\ndHubble0 = 2.9\ndKpcUnit = 5e4\ndMsolUnit = 1e16\n"
)


def saved(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def ramses_seed(described=False, info=None, **layout):
    parts = [ramses.part_bytes(part, 2, 1, **layout) for part in (P[2:4], P[4:])]
    descriptor = ramses.descriptor_text(ramses.columns_of(P, **layout)) if described else ""
    return CUT.join([ramses.info_text(2, **(info or {})).encode(), *parts, descriptor.encode()])


def hdf5_seed(codec, heap=b"", skipped=4):
    """Chunks in LZF, of 12 plain bytes and two references back to them, in Blosc and in gzip; the start of a heap."""
    row = np.float32([1, 2, 3]).tobytes()
    lzf = bytes([11, *row, 0xE0, 255, 11, 0xE0, 99, 11])
    ids = bytes(256) if skipped & 2 else zlib.compress(bytes(range(256)))
    checksum = b"" if skipped & 4 else bytes(4)  # that of zeros
    return CUT.join([lzf, files.blosc_frame(32 * row, codec), bytes([skipped]) + ids + checksum, heap])


HEAP = struct.pack("<4sIQ HHIQ8s HHIQ", b"GCOL", 1, 4096, 1, 0, 0, 6, b"GADGET", 0, 0, 0, 4056)
SEEDS = {
    "gadget": [
        *(files.gadget_bytes(P, order, order == ">", types=types) for order in "<>" for types in (None, 6)),
        files.gadget_bytes(P, real="f8", ids="u8", a=0.5),
        files.gadget_bytes(P, blocks=1),
        files.gadget_bytes(P, labels=True).replace(b"POS ", b"IPOS"),
        files.gadget_bytes(P[:0]) + files.gadget_bytes(P[:0]),
        CUT.join(files.gadget_bytes(part, whole=P, files=2) for part in (P[:3], P[3:])),
    ],
    "tipsy": [
        files.tipsy_bytes(P, "<", b""),
        CUT.join(
            [files.tipsy_bytes(P, time=0.5), b"bComove = 1 yes\nbPhysicalSoft = 1\ndSoftMax = 9\ndMsolUnit = 1e11\n"]
        ),
        CUT.join([files.tipsy_bytes(P), PARAMETERS, b"6\n1\n2\n3\n4\n5\n6\n"]),
        CUT.join([files.tipsy_bytes(P, pos="f8"), b"bDoublePos = 1\n", np.arange(6, -1, -1, dtype=">i4").tobytes()]),
    ],
    "ramses": [ramses_seed(True), ramses_seed(families=False), ramses_seed(info={"H0": 1.0}, order=">", ids="i8")],
    "hdf5": [*map(hdf5_seed, (b"blosclz", b"lz4", b"zlib", b"zstd")), hdf5_seed(b"lz4", HEAP, 2)],
    "npy": [saved(P["pos"]), saved(np.ones((4, 20), ">i2")), saved(files.npy_records(P))],
    "table": [*FORMS.values(), BARE, "x[kpc] y z type\n- kpc kpc -\n1 2 3 0\n4 5 6 1\n"],
}

for target, seeds in SEEDS.items():
    folder = Path(sys.argv[1]) / target
    folder.mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(seeds):
        (folder / f"seed{index}").write_bytes(seed if isinstance(seed, bytes) else seed.encode())
