"""Every column of /Group, /Subhalo and /Profile in plain NumPy, from the manual's definitions and the members."""

from types import SimpleNamespace

import h5py
import numpy as np
from scipy.optimize import brentq
from scipy.spatial.distance import cdist

GAS, DARK, BOUNDARY, STARS, HOLES, TYPES = 0, 1, 2, 4, 5, 6
MPC, SUN, YEAR = 3.085678e24, 1.989e33, 3.15576e7
PROTON, BOLTZMANN, THOMSON, ELECTRON_KELVIN = 1.67262192e-24, 1.380649e-16, 6.6524587e-25, 5.9298966e9
HYDROGEN = 0.76
ON_THE_EDGE = 1 + 1e-6  # a radius that is a particle's own distance holds that particle


class Particles(SimpleNamespace):
    """Arrays with a row for each particle, which index together. A field that a particle lacks is NaN."""

    def __getitem__(self, rows):
        return Particles(**{name: values[rows] for name, values in vars(self).items()})

    def __len__(self):
        return len(self.m)

    def of(self, kind):
        return self[self.type == kind]

    def mean(self, values):
        known = ~np.isnan(values if values.ndim == 1 else values[:, 0])
        return np.average(values[known], 0, self.m[known]) if known.any() else np.zeros(values.shape[1:])

    def by_type(self):
        return np.bincount(self.type, self.m, TYPES)


class Run:
    """A flat cosmological snapshot in GADGET's conventions, in Mpc/h, 1e10 Msun/h and km/s."""

    def __init__(self, path, gravity):
        with h5py.File(path) as file:
            header, parameters = file["Header"].attrs, file["Parameters"].attrs
            self.a, self.box, self.gravity = header["Time"], header["BoxSize"], gravity
            self.h, self.omega = parameters["HubbleParam"], parameters["Omega0"]
            self.softening = min(parameters["SofteningComovingClass0"], parameters["SofteningMaxPhysClass0"] / self.a)
            present = [kind for kind in range(TYPES) if f"PartType{kind}" in file]
            parts = [self._read(file[f"PartType{kind}"], kind, header["MassTable"][kind]) for kind in present]
        self.particles = Particles(**{name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
        self.hubble = 100 * np.sqrt(self.omega / self.a**3 + 1 - self.omega)
        self.critical = 3 * self.hubble**2 / (8 * np.pi * gravity) * self.a**3  # comoving

    def _gigayears(self, a):
        vacuum = 1 - self.omega
        hubble_time = MPC / (1e7 * self.h) / (1e9 * YEAR)
        return hubble_time * 2 / (3 * np.sqrt(vacuum)) * np.arcsinh(np.sqrt(vacuum / self.omega * a**3))

    def _read(self, group, kind, mass):
        count = len(group["ParticleIDs"])

        def field(name, *width):
            return group[name][()].astype(float) if name in group else np.full((count, *width), np.nan)

        helium, electrons = (1 - HYDROGEN) / (4 * HYDROGEN), field("ElectronAbundance")
        weight = (1 + 4 * helium) / (1 + helium + electrons)
        density = field("Density") / self.a**3 * 1e10 * SUN * self.h**2 / MPC**3  # g / cm^3
        return {
            "id": group["ParticleIDs"][()],
            "type": np.full(count, kind),
            "position": field("Coordinates"),
            "v": field("Velocities") * np.sqrt(self.a),
            "m": np.full(count, mass) if mass else field("Masses"),
            "u": field("InternalEnergy"),
            "density": density,
            "temperature": 2 / 3 * 1e10 * field("InternalEnergy") * weight * PROTON / BOLTZMANN,
            "electrons": electrons * HYDROGEN * density / PROTON,
            "sfr": np.maximum(field("StarFormationRate"), 0),
            "metals": field("Metallicity"),
            "smoothing": field("SmoothingLength"),
            "age": self._gigayears(self.a) - self._gigayears(field("StellarFormationTime")),
            "birth_mass": field("GFM_InitialMass"),
            "light": 10 ** (-0.4 * field("GFM_StellarPhotometrics", 8)),
            "hole_mass": field("BH_Mass"),
            "accretion": field("BH_Mdot") * 1e10 / (MPC / 1e5 / YEAR),
        }

    def nearest_image(self, offsets):
        return offsets - self.box * np.round(offsets / self.box)

    def about(self, particles, centre, reach=np.inf):
        """Those within reach, from the centre outwards, with their comoving offsets x and distances d."""
        x = self.nearest_image(particles.position - centre)
        d = np.linalg.norm(x, axis=1)
        near = np.flatnonzero(d <= reach)
        return Particles(**(vars(particles) | {"x": x, "d": d}))[near[np.argsort(d[near])]]

    def centre_of_mass(self, p):
        return (p.position[0] + p.mean(self.nearest_image(p.position - p.position[0]))) % self.box

    def potentials(self, p):
        blocks = (cdist(p.x[row : row + 256], p.x, "sqeuclidean") for row in range(0, len(p), 256))
        sums = np.concatenate([1 / np.sqrt(squares + self.softening**2) @ p.m for squares in blocks])
        return -self.gravity / self.a * (sums - p.m / self.softening)

    def inner_velocities(self, p):
        flow = p.v + self.hubble * self.a * p.x
        return flow - p.mean(flow)

    def kinetic_energy(self, p):
        return p.m @ squared(self.inner_velocities(p)) / 2


def squared(vectors):
    return (vectors**2).sum(axis=1)


def ratio(above, below):
    return above / below if below else 0


def root(function, low, high):
    return brentq(function, low, high, rtol=1e-12) if function(low) * function(high) < 0 else 0


def nfw_mass(c):
    return np.log1p(c) - c / (1 + c)


def concentration(p, radius):
    wanted = ratio(p.mean(p.d), radius)
    return root(lambda c: (c - 2 * np.log1p(c) + c / (1 + c)) / (c * nfw_mass(c)) - wanted, 0.01, 1e6)


def half_mass_radius(distances, masses):
    if not len(masses):
        return 0
    order = np.argsort(distances)
    beyond = np.argmax(np.cumsum(masses[order]) > masses.sum() / 2 * (1 + 1e-12))
    return np.append(0, distances[order])[beyond : beyond + 2].mean()


def half_mass_radii(p, distances):
    return [half_mass_radius(distances[p.type == kind], p.m[p.type == kind]) for kind in range(TYPES)]


def overdense_sphere(p, density):
    """The mass and radius at which the mean density first falls to this one, from the fifth particle on."""
    enclosed, volumes = np.cumsum(p.m), 4 / 3 * np.pi * np.append(p.d, np.inf) ** 3
    last = 4 + np.argmax((enclosed < density * volumes[1:])[4:])
    mass = enclosed[last] * (enclosed[last] >= density * volumes[last])
    return mass, np.cbrt(mass / (4 / 3 * np.pi * density))


def principal_axes(x, weights):
    """The two ratios, and the axes as columns from the major on, which has its largest component positive."""
    values, vectors = np.linalg.eigh((weights * x.T) @ x)
    axes = vectors[:, ::-1]
    return np.sqrt(np.maximum(values[1::-1], 0) / values[2]), axes * np.sign(axes[np.argmax(np.abs(axes[:, 0])), 0])


def shape(p, prefix):
    ratios, axes = principal_axes(p.x - p.mean(p.x), p.m) if len(p) > 1 else (np.zeros(2), np.zeros((3, 3)))
    return {f"{prefix}AxisRatios": ratios, f"{prefix}MajorAxis": axes[:, 0]}


def iterated_shape(p, radius, prefix, reduced):
    p = p[p.d <= 2 * radius]
    weights = np.divide(p.m, p.d**2, out=np.zeros(len(p)), where=p.d > 0) if reduced else p.m
    ratios, axes, result = np.ones(2), np.eye(3), (np.zeros(2), np.zeros(3))
    for _ in range(20):
        inside = ratios.prod() ** (2 / 3) * squared(p.x @ axes / [1, *ratios]) <= radius**2
        if inside.sum() < 10:
            break
        before, (ratios, axes) = ratios, principal_axes(p.x[inside], weights[inside])
        if ratios[1] < 1e-3:
            break
        result = ratios, axes[:, 0]
        if np.abs(ratios - before).max() < 1e-4:
            break
    return {f"{prefix}AxisRatios": result[0], f"{prefix}MajorAxis": result[1]}


def light(p):
    total = np.nansum(p.light, axis=0)
    return {"StellarLuminosity": total, "StellarPhotometrics": -2.5 * np.log10(np.where(total > 0, total, 1))}


def sums(p):
    """What groups, subhalos and apertures all have."""
    gas, stars, holes = p.of(GAS), p.of(STARS), p.of(HOLES)
    heaviest = holes[np.argsort(holes.hole_mass)[-1:]]
    return light(p) | {
        "MassType": p.by_type(),
        "SFR": gas.sfr.sum(),
        "GasMassSFR": gas.m[gas.sfr > 0].sum(),
        "GasMetallicity": gas.mean(gas.metals),
        "StarMetallicity": stars.mean(stars.metals),
        "StellarInitialMass": stars.birth_mass.sum(),
        "StellarAge": stars.mean(stars.age),
        "BHMass": holes.hole_mass.sum(),
        "BHMdot": holes.accretion.sum(),
        "BHMaxMass": heaviest.hole_mass.sum(),
        "BHMaxMdot": heaviest.accretion.sum(),
        "Ethr": gas.m @ gas.u,
        "Sum_SmoothingLength": np.nansum(p.smoothing),
        "Mean_Metallicity": p.mean(p.metals),
    }


def rotation(p, x, u, spin):
    """The share of the kinetic energy in rotation along with `spin`, and that of the mass in a disc."""
    if len(p) < 2:
        return 0, 0
    axis = spin / np.linalg.norm(spin)
    j, from_axis = np.cross(x, u) @ axis, squared(np.cross(x, axis))
    along = j > 0
    return p.m[along] @ (j[along] ** 2 / from_axis[along]) / (p.m @ squared(u)), 1 - 2 * p.m[j < 0].sum() / p.m.sum()


def motions(run, members):
    columns = {"Ekin": run.kinetic_energy(members)}
    for kind, short, name in ((GAS, "gas", "Gas"), (DARK, "dm", "DM"), (STARS, "stars", "Stellar")):
        p = members.of(kind)
        x, u = run.a * p.x, (p.v - p.mean(p.v)) * (len(p) > 1)
        columns[f"_J{short}"] = spin = p.m @ np.cross(x, u)
        columns[f"{name}VelDispMatrix"] = p.mean(u[:, [0, 1, 2, 0, 0, 1]] * u[:, [0, 1, 2, 1, 2, 2]])
        if kind != DARK:
            columns[f"{name}KappaCorot"], columns[f"{name}DiscFraction"] = rotation(p, x, u, spin)
    return columns


def projected(members, axis, radius):
    distances = np.linalg.norm(np.delete(members.x, axis, axis=1), axis=1)
    p = members[distances <= radius]
    columns = {"MassType": p.by_type(), "HalfmassRadType": half_mass_radii(p, distances[distances <= radius])}
    for kind, name in ((GAS, "Gas"), (DARK, "DM"), (STARS, "Stellar")):
        own = p.of(kind)
        along = own.v[:, axis]
        columns[f"{name}VelDisp"] = np.sqrt(own.mean((along - own.mean(along)) ** 2)) * (len(own) > 1)
    return columns | light(p) | {"SFR": np.nansum(p.sfr)}


def named(columns, prefix="", suffix=""):
    return {f"{prefix}{name}{suffix}": value for name, value in columns.items()}


def apertures(run, members, kiloparsecs):
    columns = {}
    for size in kiloparsecs:
        radius = size / 1000 * run.h / run.a
        p = members[members.d <= radius]
        columns |= named(sums(p) | motions(run, p) | {"HalfmassRadType": half_mass_radii(p, p.d)}, "", f"_{size}kpc")
        for axis, letter in enumerate("xyz"):
            columns |= named(projected(members, axis, radius), "", f"_{size}kpc_proj{letter}")
    return columns


def within_own_radii(members, stellar_radius, peak_radius):
    columns = {}
    for name, radius in {"": 2 * stellar_radius, "Half": stellar_radius, "Max": peak_radius}.items():
        inside = sums(members[(members.d <= radius * ON_THE_EDGE) & (radius > 0)])
        columns |= {f"MassIn{name}RadType": inside["MassType"], f"SFRin{name}Rad": inside["SFR"]}
        columns |= {
            f"{kind}Metallicity{name and name + 'Rad'}": inside[f"{kind}Metallicity"] for kind in ("Gas", "Star")
        }
    return columns


def counts(p):
    mass = p.m.sum()
    boundary = p.by_type()[BOUNDARY] / mass
    return {"Len": len(p), "LenType": np.bincount(p.type, None, TYPES), "Mass": mass, "BoundaryMassFraction": boundary}


def concentrations(run, p, vmax, peak_radius):
    mass, radius = overdense_sphere(p, 200 * run.critical)
    wanted = ratio(vmax**2 * run.a * radius, run.gravity * mass)
    from_peak = root(lambda c: 0.2162166 * c / nfw_mass(c) - wanted, 2.1626, 1e6) if peak_radius <= radius else 0
    return {"Concentration": from_peak, "DMConcentration": concentration(p[p.d <= radius].of(DARK), radius)}


def subhalo(run, members, kiloparsecs):
    p = run.about(members, members.position[0])
    p.potential = run.potentials(p)
    centre = p.position[np.argmin(p.potential)]
    p = run.about(p, centre)
    u, mass = run.inner_velocities(p), p.m.sum()
    spin = p.mean(np.cross(run.a * (p.x - p.mean(p.x)), u))
    potential_energy = p.m @ p.potential / 2
    energy = run.kinetic_energy(p) + potential_energy
    circular = np.sqrt(run.gravity * np.cumsum(p.m)[6:] / (run.a * p.d[6:]))
    vmax, peak_radius, radii = circular.max(), p.d[6 + circular.argmax()], half_mass_radii(p, p.d)
    columns = counts(p) | sums(p) | motions(run, p) | shape(p, "") | shape(p.of(DARK), "DM")
    columns |= {f"{kind}MetallicityBound": columns[f"{kind}Metallicity"] for kind in ("Gas", "Star")}
    columns |= within_own_radii(p, radii[STARS], peak_radius) | concentrations(run, p, vmax, peak_radius)
    columns |= {
        "Pos": centre % run.box,
        "CM": run.centre_of_mass(p),
        "Vel": p.mean(p.v),
        "IDMostbound": p.id[np.argmin(squared(u) / 2 + p.potential)],
        "VelDisp": np.sqrt(p.mean(squared(u)) / 3),
        "Spin": spin,
        "SpinParameter": mass * np.linalg.norm(spin) * np.sqrt(abs(energy)) / (run.gravity * mass**2.5),
        "Vmax": vmax,
        "VmaxRad": peak_radius,
        "HalfmassRad": half_mass_radius(p.d, p.m),
        "HalfmassRadType": radii,
        "EncloseRad": p.d[-1],
        "Epot": potential_energy,
    }
    return columns | apertures(run, p, kiloparsecs)


def spectroscopic_temperature(gas):
    weights = gas.density * gas.m * gas.temperature**-0.75
    return ratio(weights @ gas.temperature, weights.sum())


def sphere(run, p, radius, core, satellites):
    gas, mass = p.of(GAS), p.m.sum()
    hot, outer = gas[gas.temperature > 1e5], gas[gas.d > core]
    volumes = gas.m * 1e10 * SUN / run.h / gas.density
    spin = np.linalg.norm(p.m @ np.cross(run.a * p.x, p.v - p.mean(p.v)))
    return {
        "MassType": p.by_type(),
        "HotGasMass": hot.m.sum(),
        "GasTemperature": gas.mean(gas.temperature),
        "GasTemperatureNoCore": outer.mean(outer.temperature),
        "SpectroscopicTemperature": spectroscopic_temperature(gas),
        "HotSpectroscopicTemperature": spectroscopic_temperature(hot),
        "ComptonY": THOMSON * (gas.electrons * gas.temperature / ELECTRON_KELVIN) @ volumes / MPC**2,
        "Concentration": concentration(p, radius),
        "DMConcentration": concentration(p.of(DARK), radius),
        "SpinParameter": ratio(spin, mass * np.sqrt(2 * run.gravity * mass * run.a * radius)),
        "CentreOffset": np.linalg.norm(p.mean(p.x)),
        "SatelliteMassFraction": ratio(p.m[np.isin(p.subhalo, satellites)].sum(), mass),
        "BoundaryMassFraction": ratio(p.by_type()[BOUNDARY], mass),
    }


def spheres(run, around, satellites):
    matter = run.omega / run.a**3 * (100 / run.hubble) ** 2
    virial = 18 * np.pi**2 + 82 * (matter - 1) - 39 * (matter - 1) ** 2
    multiples = {"Crit500": 500, "Crit200": 200, "Crit2500": 2500, "Mean200": 200 * matter, "TopHat200": virial}
    columns = {}
    for name, multiple in multiples.items():
        mass, radius = overdense_sphere(around, multiple * run.critical)
        columns |= {f"M_{name}": mass, f"R_{name}": radius}
        inside = around[around.d < radius]
        columns |= named(sphere(run, inside, radius, 0.15 * columns["R_Crit500"], satellites), "", f"_{name}")
    radius = columns["R_Crit200"]
    for prefix, p in {"": around, "DM": around.of(DARK)}.items():
        plain, reduced = iterated_shape(p, radius, prefix, False), iterated_shape(p, radius, f"{prefix}Reduced", True)
        columns |= named(plain | reduced, "", "_Crit200")
    p = around[around.d < radius]
    virial_ratio = run.kinetic_energy(p) / abs(p.m @ run.potentials(p) / 2) if len(p) else 0
    return named(columns | {"VirialRatio_Crit200": virial_ratio}, "_")


def profile(run, around, scale):
    radii = scale * 10 ** ((np.arange(24) - 20) / 10)
    inside = around.d <= radii[:, None]
    mass = inside @ around.m
    return {
        "Radii": radii,
        "Len": inside.sum(axis=1),
        "Mass": mass,
        "Density": np.diff(mass, prepend=0) / np.diff(4 / 3 * np.pi * radii**3, prepend=0),
        "CircularVelocity": np.sqrt(run.gravity * mass / (run.a * radii)),
    } | {f"MassType{kind}": inside @ (around.m * (around.type == kind)) for kind in np.unique(run.particles.type)}


def stacked(rows, prefix):
    return {prefix + name: np.array([row[name] for row in rows]) for name in rows[0]}


def every_column(run, group_of, subhalo_of, link_length, kiloparsecs):
    """By the dataset's full name, for particles whose rows in /Group and /Subhalo are given."""
    everything = Particles(**vars(run.particles), group=group_of, subhalo=subhalo_of)
    grouped = everything[group_of >= 0]
    subhalos, groups, profiles = [], [], []
    for row in range(group_of.max() + 1):
        members, offset = grouped[grouped.group == row], np.bincount(grouped.type[grouped.group < row], None, TYPES)
        rows = np.unique(members.subhalo[members.subhalo >= 0])
        own = [subhalo(run, members[members.subhalo == one], kiloparsecs) for one in rows]
        for index, one in enumerate(own):
            one["OffsetType"] = offset + sum(earlier["LenType"] for earlier in own[:index])
            one["GroupNr"] = one["GrNr"] = row
            one["RankInGr"] = sum(other["Mass"] > one["Mass"] for other in own)
        centre = own[0]["Pos"] if own else run.centre_of_mass(members)
        around = run.about(everything, centre, reach=run.box / 8)
        group = counts(members) | sums(members) | spheres(run, around, rows[1:])
        group |= {"Pos": centre, "CM": run.centre_of_mass(members), "Vel": run.a * members.mean(members.v)}
        groups.append(group | {"OffsetType": offset, "Nsubs": len(own), "FirstSub": len(subhalos) if own else -1})
        profiles.append(profile(run, around, group["_R_Crit200"] or link_length * np.cbrt(len(members)) / 3))
        subhalos += own
    return stacked(groups, "Group/Group") | stacked(subhalos, "Subhalo/Subhalo") | stacked(profiles, "Profile/")
