"""Runs a particle-mesh simulation with JaxPM, and writes its merger trees as it goes. No snapshot is written.

pip install . -r examples/jaxpm-requirements.txt
python examples/jaxpm_trees.py trees
"""

import argparse
import warnings
from collections.abc import Iterator
from itertools import pairwise

import isohalo
import jax
import jax.numpy as jnp
import jax_cosmo
import numpy as np
from jaxpm.pm import linear_field, lpt, make_ode_fn

BOX = 25.0  # Mpc/h
HUBBLE = 100.0  # km/s per Mpc/h
CRITICAL_DENSITY = 27.7537  # 1e10 Msun/h per (Mpc/h)^3
SCALE_FACTORS = np.geomspace(0.05, 1, 49).tolist()
COSMOLOGY = jax_cosmo.Planck15()


def simulate(side: int) -> Iterator[tuple[float, jax.Array, jax.Array]]:
    """After each step: the scale factor, comoving positions in Mpc/h, and peculiar velocities in km/s."""
    mesh, cell = (side, side, side), BOX / side
    rates = make_ode_fn(mesh)

    def start() -> tuple[jax.Array, jax.Array]:
        # A cosmology caches its growth table, and those of jax_cosmo and JaxPM differ, so each gets its own.
        k = jnp.logspace(-2, 2, 256)
        power = jax_cosmo.power.linear_matter_power(jax_cosmo.Planck15(), k)
        field = linear_field(mesh, (BOX, BOX, BOX), lambda at: jnp.interp(at, k, power), jax.random.key(1))
        lattice = jnp.moveaxis(jnp.indices(mesh, dtype=float), 0, -1)
        displacement, momentum, _ = lpt(jax_cosmo.Planck15(), field, lattice, SCALE_FACTORS[0], order=2)
        return lattice + displacement, momentum

    def leapfrog(x: jax.Array, p: jax.Array, a: float, da: float) -> tuple[jax.Array, jax.Array]:
        x += da / 2 * rates((x, p), a + da / 4, COSMOLOGY)[0]
        p += da * rates((x, p), a + da / 2, COSMOLOGY)[1]
        x += da / 2 * rates((x, p), a + 3 * da / 4, COSMOLOGY)[0]
        return x, p

    x, p = jax.jit(start)()
    for before, a in pairwise(SCALE_FACTORS):
        x, p = jax.jit(leapfrog)(x, p, before, a - before)
        # JaxPM's x is in cells and its p is a^2 (dx/dt) / H0. The peculiar velocity is a dx/dt.
        yield a, cell * x.reshape(-1, 3), HUBBLE * cell / a * p.reshape(-1, 3)


def main(folder: str, side: int) -> None:
    cell = BOX / side
    tracker = isohalo.Tracker(
        folder,
        box=BOX,
        omega_matter=COSMOLOGY.Omega_m,
        omega_lambda=COSMOLOGY.Omega_de,
        hubble_param=COSMOLOGY.h,
        length_unit="Mpc/h",
        mass_unit="1e10 Msun/h",
        velocity_unit="km/s",
        velocity_convention="peculiar",
        particle_mass=COSMOLOGY.Omega_m * CRITICAL_DENSITY * cell**3,
        softening=0.8 * cell,  # the Plummer sphere whose potential is as deep as that of one particle on the mesh
    )
    ids = np.arange(side**3)
    for a, positions, velocities in simulate(side):
        if a > 0.2:  # the trees begin near z = 4
            frame = tracker.step(positions, velocities, ids=ids, scale_factor=a, full=a == SCALE_FACTORS[-1])
            groups, subhalos = frame.summary["groups"], frame.summary["subhalos"]
            print(f"frame {frame.number:2}: a = {a:.3f}, {groups:3} groups, {subhalos:3} subhalos")

    history = isohalo.History(folder)
    track = history.track_of(int(np.argmax(history[-1]["SubhaloMass"])))
    print("The bound mass of the heaviest halo:")
    for a, mass in zip(track.times, track["SubhaloMass"], strict=True):
        print(f"a = {a:.3f}: {1e10 * mass:.2e} Msun/h")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Explicitly requested dtype")  # jax_cosmo asks for 64 bits and does without
    parser = argparse.ArgumentParser(description="Merger trees from a running JaxPM simulation.")
    parser.add_argument("folder", help="where the catalogues and trees go")
    parser.add_argument("--side", type=int, default=64, help="particles, and mesh cells, along the box (64)")
    main(**vars(parser.parse_args()))
