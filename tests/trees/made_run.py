"""A tracked folder written by hand, with every kind of link, and a plain second way to find the links of any folder."""

from typing import NamedTuple

import h5py
import numpy as np

BOX, OMEGA_M, H = 20.0, 0.3, 0.7
TIMES = [0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]
FIRST_NUMBER = 10
GRAVITY = 43.0092


class Life(NamedTuple):
    masses: list  # by frame; 0 where it is not in /Subhalo
    parents: dict  # the track that holds it, by frame
    end: tuple | None = None  # the first frame in which it is dead, and the track that took it


LIVES = [
    Life([100, 150, 300, 420, 500, 480, 900], {}),
    # A satellite twice, with a spell on its own between. It outweighs the track that takes it.
    Life([80, 60, 90, 40, 510, 0, 0], {1: 0, 3: 0}, (5, 0)),
    Life([30, 40, 0, 0, 70, 80, 90], {}),  # has no group for two frames, in which it crosses the box's face
    Life([20, 22, 0, 0, 0, 0, 0], {}, (4, 0)),  # ends after a gap
    Life([9, 8, 0, 0, 0, 0, 0], {}, (2, -1)),  # dissolves
    Life([7, 6, 0, 0, 0, 0, 0], {1: 2}, (2, 2)),  # is taken by a track that is in a gap
    Life([5, 4, 0, 0, 0, 0, 0], {}, (2, 3)),  # is taken by one that never comes back
    Life([0, 0, 0, 12, 10, 11, 9], {3: 1, 4: 0, 5: 0, 6: 0}),  # is born a satellite of a satellite
]
# For each track that merges: the frame of its descendant, and that one's track.
MERGERS = {1: (5, 0), 3: (4, 0), 5: (4, 2), 6: (4, 0)}


def position(track, frame):
    return (np.array([19.4, 3, 5]) + 2.3 * (track - 2) + frame * np.array([0.25, 0.01 * frame, 0])) % BOX


def vmax(track, frame):
    return 50 * LIVES[track].masses[frame] ** (1 / 3) + 3 * (frame == 4)


def virial_density(a):
    squared = OMEGA_M / a**3 + 1 - OMEGA_M
    x = OMEGA_M / a**3 / squared - 1
    return (18 * np.pi**2 + 82 * x - 39 * x * x) * 3e4 * squared / (8 * np.pi * GRAVITY) * a**3


def central(track, frame):
    parent = LIVES[track].parents.get(frame)
    return track if parent is None else central(parent, frame)


def tracks_in(frame):
    present = [track for track, life in enumerate(LIVES) if frame < len(TIMES) and life.masses[frame]]
    return sorted(present, key=lambda track: (central(track, frame), track))


def subhalo_table(frame):
    tracks, later = tracks_in(frame), tracks_in(frame + 1)
    hosts = sorted({central(track, frame) for track in tracks})
    heirs = [LIVES[t].end[1] if LIVES[t].end and LIVES[t].end[0] == frame + 1 else t for t in tracks]
    ranks = {track: tracks.index(track) - tracks.index(central(track, frame)) for track in tracks}
    mass = np.array([LIVES[track].masses[frame] for track in tracks], float)
    positions = np.array([position(track, frame) for track in tracks])
    return {
        "TrackID": tracks,
        "Descendant": [later.index(heir) if heir in later else -1 for heir in heirs],
        "GroupNr": [hosts.index(central(track, frame)) for track in tracks],
        "RankInGr": list(ranks.values()),
        "ParentRank": [ranks[LIVES[track].parents.get(frame, track)] for track in tracks],
        "Mass": mass,
        "MassType": np.outer(mass, [0, 1, 0, 0, 0, 0]),
        "Len": (10 * mass).astype(np.int64),
        "IDMostbound": np.array(tracks, np.uint64),
        "Pos": positions,
        "CM": (positions + np.array([0.003, 0.004, 0])) % BOX,
        "Vmax": [vmax(track, frame) for track in tracks],
        **{name: mass / 1000 for name in ("VelDisp", "VmaxRad", "HalfmassRad", "SpinParameter")},
        **{name: np.outer(mass, [1, 2, 3]) for name in ("Vel", "Spin", "MajorAxis")},
        "AxisRatios": np.outer(np.ones_like(mass), [0.8, 0.6]),
    }


def group_table(frame):
    mass = np.array([1.25 * LIVES[t].masses[frame] for t in tracks_in(frame) if central(t, frame) == t])
    return {
        "Len": (10 * mass).astype(np.int64),
        "_R_TopHat200": np.cbrt(mass / (4 / 3 * np.pi * virial_density(TIMES[frame]))),
        **{f"_M_{name}": share * mass for name, share in [("TopHat200", 1), ("Mean200", 1.1), ("Crit200", 0.8)]},
        "_M_Crit500": 0.6 * mass,
    }


def orphan_table(frame):
    tracks = [t for t, life in enumerate(LIVES) if any(life.masses[:frame]) and not life.masses[frame]]
    ends = [LIVES[t].end if LIVES[t].end and LIVES[t].end[0] <= frame else (-1 - FIRST_NUMBER, -1) for t in tracks]
    return {
        "TrackID": np.array(tracks, np.int64),
        "Pos": np.reshape([position(track, frame) for track in tracks], (-1, 3)),
        "Vel": np.full((len(tracks), 3), 7.0),
        "GroupNr": np.full(len(tracks), -1),
        "DeathSnap": np.array([FIRST_NUMBER + end[0] for end in ends], np.int64),
        "DescendantTrackID": np.array([end[1] for end in ends], np.int64),
    }


def write_run(folder):
    folder.mkdir()
    for frame, a in enumerate(TIMES):
        with h5py.File(folder / f"fof_subhalo_tab_{FIRST_NUMBER + frame:03}.0.hdf5", "w") as file:
            tables = {"Subhalo/Subhalo": subhalo_table, "Group/Group": group_table, "Orphan/": orphan_table}
            for prefix, table in tables.items():
                for name, values in table(frame).items():
                    file[prefix + name] = values
            file.create_group("Header").attrs.update(
                BoxSize=BOX, Time=a, Redshift=1 / a - 1, Omega0=OMEGA_M, OmegaLambda=1 - OMEGA_M, HubbleParam=H
            )
            file["Header"].attrs["Ngroups_Total"] = len(file["Group/GroupLen"])
            file.create_group("Parameters").attrs.update(
                ComovingIntegrationOn=1, UnitsPerH=1, Gravity=GRAVITY, Hubble=100.0, UnitVelocity_in_cm_per_s=1e5
            )
            file["Parameters"].attrs.update(UnitLength_in_cm=3.085678e24, UnitMass_in_g=1.989e43, BoxOrigin=0.0)
    return folder


def descendants_by_search(history):
    """The (frame, row) of the descendant of each (frame, row), by looking ahead through whole catalogues."""
    rows = [{track: row for row, track in enumerate(history[f]["SubhaloTrackID"])} for f in range(len(history))]

    def follow(track, start):
        for frame in range(start, len(history)):
            if track in rows[frame]:
                return frame, rows[frame][track]
        for frame in range(start, len(history)):
            orphans = history[frame].orphans
            for taker in orphans["DescendantTrackID"][orphans["TrackID"] == track] if orphans else []:
                if taker >= 0:
                    return follow(taker, frame)
        return None

    found = {}
    for frame, tracks in enumerate(rows):
        for track, row in tracks.items():
            stored = int(history[frame]["SubhaloDescendant"][row])
            found[frame, row] = (frame + 1, stored) if stored >= 0 else follow(track, frame + 1)
    return found
