"""One galaxy in physical units, and writers for each code's conventions, made from the codes' descriptions."""

import struct

import astropy.constants as const
import astropy.units as u
import h5py
import numpy as np
from astropy.cosmology import FlatLambdaCDM

A, H, OMEGA, BOX = 0.5, 0.68, 0.3, 20.0
COSMOLOGY = FlatLambdaCDM(100 * H, OMEGA)
COUNTS = {0: 300, 1: 500, 4: 200, 5: 3}
SOFTENING = {0: 0.004, 1: 0.006, 4: 0.002, 5: 0.002}  # comoving Mpc
MPC, SUN, YEAR = u.Mpc.to("cm"), u.Msun.to("g"), u.yr.to("s")


def make_galaxy():
    """By type: Msun, comoving Mpc, km/s, K, cm^-3, Msun/yr and Gyr. Densities are in Msun for a physical Mpc^3."""
    random = np.random.default_rng(5)
    ids = iter(np.split(np.arange(1, 1 + sum(COUNTS.values())), np.cumsum(list(COUNTS.values()))))
    made = {}
    for kind, count in COUNTS.items():
        made[kind] = {
            "pos": 10 + random.normal(0, 0.03, (count, 3)),
            "vel": random.normal(0, 60, (count, 3)),
            "mass": random.uniform(1, 2, count) * 1e8 if kind != 1 else np.full(count, 2e9),
            "id": next(ids),
        }
    gas, stars, holes = made[0], made[4], made[5]
    n = COUNTS[0]
    gas["electrons"] = random.uniform(0.3, 1, n)
    gas["temperature"] = 10 ** random.uniform(3, 5.5, n)
    weight = 4 / (1 + 3 * 0.76 + 4 * 0.76 * gas["electrons"]) * const.m_p
    gas["internal_energy"] = (1.5 * const.k_B * gas["temperature"] * u.K / weight).to_value("km2/s2")
    gas["gas_density"] = 10 ** random.uniform(12, 16, n)
    hydrogen = (0.76 * gas["gas_density"] * u.Msun / u.Mpc**3 / const.m_p).to_value("cm-3")
    gas["electron_density"] = gas["electrons"] * hydrogen
    gas["star_formation_rate"] = np.maximum(random.normal(0, 0.1, n), 0)
    for own in (gas, stars):
        own["metallicity"] = random.uniform(0.001, 0.02, len(own["id"]))
    stars["birth"] = random.uniform(0.05, 0.49, COUNTS[4])
    stars["birth_time"] = COSMOLOGY.age(1 / stars["birth"] - 1).value
    stars["age"] = COSMOLOGY.age(1 / A - 1).value - stars["birth_time"]
    stars["initial_mass"] = stars["mass"] * random.uniform(1, 1.7, COUNTS[4])
    stars["luminosity"] = 10 ** random.uniform(4, 7, (COUNTS[4], 8))
    holes["black_hole_mass"] = holes["mass"]
    holes["accretion_rate"] = random.uniform(0.01, 1, COUNTS[5])
    return made


GALAXY = make_galaxy()
GAS, STARS, HOLES = GALAXY[0], GALAXY[4], GALAXY[5]


def gadget_datasets(length):
    """In 1e10 Msun/h, km/s, and `length` Mpc/h."""
    mass, time = 1e10 / H, length / H * MPC / 1e5 / YEAR
    made = {
        kind: {
            "Coordinates": own["pos"] * H / length,
            "Velocities": own["vel"] / np.sqrt(A),
            "ParticleIDs": own["id"],
            "Masses": own["mass"] / mass,
        }
        for kind, own in GALAXY.items()
    }
    made[0] |= {
        "InternalEnergy": GAS["internal_energy"],
        "Density": GAS["gas_density"] * A**3 / mass * (length / H) ** 3,
        "ElectronAbundance": GAS["electrons"],
        "StarFormationRate": GAS["star_formation_rate"],
        "Metallicity": GAS["metallicity"],
    }
    made[4] |= {"StellarFormationTime": STARS["birth"], "Metallicity": STARS["metallicity"]}
    made[5] |= {"BH_Mass": HOLES["black_hole_mass"] / mass, "BH_Mdot": HOLES["accretion_rate"] * time / mass}
    return made


def write_datasets(path, datasets, groups, attributes=None, **keywords):
    with h5py.File(path, "w") as file:
        counts = [len(datasets[kind]["Coordinates"]) if kind in datasets else 0 for kind in range(6)]
        file.create_group("Header").attrs.update(NumPart_ThisFile=counts, NumPart_Total=counts, NumFilesPerSnapshot=1)
        for name, values in groups.items():
            file.require_group(name).attrs.update(values)
        for kind, own in datasets.items():
            for name, values in own.items():
                dataset = file.create_dataset(f"PartType{kind}/{name}", data=values, **keywords)
                dataset.attrs.update((attributes or {}).get(name, {}))
    return path


def gadget_header(length):
    run = {"Time": A, "Redshift": 1 / A - 1, "BoxSize": BOX * H / length, "ComovingIntegrationOn": 1}
    return run | {"Omega0": OMEGA, "OmegaLambda": 1 - OMEGA, "HubbleParam": H}


def gadget_units(length):
    return {"UnitLength_in_cm": length * MPC, "UnitMass_in_g": 1.989e43, "UnitVelocity_in_cm_per_s": 1e5}


def softening_classes(word, length):
    """The classes run backwards, and that of the dark matter has reached its greatest physical length."""
    found = {}
    for kind, value in SOFTENING.items():
        found[f"Softening{word}OfPartType{kind}"] = 5 - kind
        found[f"SofteningComoving{word}{5 - kind}"] = value * H / length * (3 if kind == 1 else 1)
        found[f"SofteningMaxPhys{word}{5 - kind}"] = value * H / length * (A if kind == 1 else 1)
    return found


def write_gadget4(folder):
    groups = {"Header": gadget_header(1), "Parameters": gadget_units(1) | softening_classes("Class", 1)}
    return write_datasets(folder / "gadget4.hdf5", gadget_datasets(1), groups)


def tng_datasets():
    made = gadget_datasets(1e-3)
    for kind in (0, 4):
        made[kind]["GFM_Metallicity"] = made[kind].pop("Metallicity")
    made[4]["GFM_StellarFormationTime"] = made[4].pop("StellarFormationTime").copy()
    made[4]["GFM_InitialMass"] = STARS["initial_mass"] * H / 1e10
    made[4]["GFM_StellarPhotometrics"] = -2.5 * np.log10(STARS["luminosity"])
    return made


def write_tng(folder, datasets=None):
    def unit(in_cgs, a=0.0, h=0.0):
        return {"to_cgs": in_cgs, "a_scaling": a, "h_scaling": h}

    attributes = {
        "Density": unit(6.76991e-22, -3, 2),
        "GFM_InitialMass": unit(1.989e43, h=-1),
        "BH_Mdot": unit(6.4459e26),
        "GFM_Metallicity": unit(0.0),
    }
    groups = {"Header": gadget_header(1e-3) | gadget_units(1e-3), "Parameters": softening_classes("Type", 1e-3)}
    return write_datasets(folder / "tng.hdf5", datasets or tng_datasets(), groups, attributes)


def write_gizmo(folder):
    made = gadget_datasets(1e-3)
    for kind in (0, 4):
        made[kind]["Metallicity"] = np.column_stack([made[kind]["Metallicity"], np.full((COUNTS[kind], 10), 0.25)])
    header = {"UnitLength_In_CGS": MPC / 1e3 / H, "UnitMass_In_CGS": 1.989e43 / H, "UnitVelocity_In_CGS": 1e5}
    header["Fixed_ForceSoftening_Keplerian_Kernel_Extent"] = [2800 * H * SOFTENING.get(kind, 1) for kind in range(6)]
    return write_datasets(folder / "gizmo.hdf5", made, {"Header": gadget_header(1e-3) | header})


def write_eagle(folder):
    """With only smoothed metallicities, and with the black holes' masses in Msun, as their attributes say."""
    made = gadget_datasets(1)
    for kind, own in made.items():
        own["Mass"], own["Velocity"] = own.pop("Masses"), own.pop("Velocities")
        if kind in (0, 4):
            own["SmoothedMetallicity"] = own.pop("Metallicity")
    made[0]["Temperature"] = GAS["temperature"]
    made[4]["InitialMass"] = STARS["initial_mass"] * H / 1e10
    made[5]["BH_Mass"] = HOLES["black_hole_mass"]
    attributes = {"BH_Mass": {"CGSConversionFactor": 1.989e33, "aexp-scale-exponent": 0.0, "h-scale-exponent": 0.0}}
    names = {0: "Gas", 1: "Halo", 4: "Stars", 5: "Bndry"}
    softenings = {f"Softening{name}": SOFTENING[kind] * H for kind, name in names.items()}
    groups = {"Header": gadget_header(1), "Units": gadget_units(1), "RuntimePars": softenings}
    return write_datasets(folder / "eagle.hdf5", made, groups, attributes)


def write_swift(folder, with_pressures=False):
    """In Mpc, 1e10 Msun and km/s. FLAMINGO has pressures in the place of energies."""
    rate = 1e10 / (MPC / 1e5 / YEAR)
    made = {
        kind: {"Coordinates": own["pos"], "Velocities": own["vel"], "ParticleIDs": own["id"]}
        | {"DynamicalMasses" if kind == 5 else "Masses": own["mass"] / 1e10}
        for kind, own in GALAXY.items()
    }
    density, energy = GAS["gas_density"] * A**3 / 1e10, GAS["internal_energy"] * A**2
    made[0] |= {"Pressures": 2 / 3 * density * energy} if with_pressures else {"InternalEnergies": energy}
    made[0] |= {
        "Densities": density,
        "Temperatures": GAS["temperature"],
        "ElectronNumberDensities": GAS["electron_density"] * MPC**3,
        "StarFormationRates": np.where(GAS["star_formation_rate"] > 0, GAS["star_formation_rate"] / rate, -0.3),
        "MetalMassFractions": GAS["metallicity"],
    }
    made[4] |= {
        "BirthScaleFactors": STARS["birth"],
        "InitialMasses": STARS["initial_mass"] / 1e10,
        "Luminosities": STARS["luminosity"],
        "MetalMassFractions": STARS["metallicity"],
    }
    made[5] |= {"SubgridMasses": HOLES["black_hole_mass"] / 1e10, "AccretionRates": HOLES["accretion_rate"] / rate}
    attributes = {
        "Densities": {"a-scale exponent": [-3.0]},
        "Pressures": {"a-scale exponent": [-5.0]},
        "ElectronNumberDensities": {"a-scale exponent": [-3.0], "Value stored as physical": [1]},
    }
    units = {"Unit length in cgs (U_L)": MPC, "Unit mass in cgs (U_M)": 1e10 * SUN, "Unit time in cgs (U_t)": MPC / 1e5}
    groups = {
        "Header": {"Code": np.bytes_("SWIFT"), "BoxSize": [BOX] * 3, "Scale-factor": [A], "Time": [0.006]},
        "Cosmology": {"Cosmological run": [1], "h": [H], "Omega_m": [OMEGA], "Omega_lambda": [1 - OMEGA]},
        "Units": units,
        "GravityScheme": {
            "Comoving DM softening length (Plummer equivalent)  [internal units]": SOFTENING[1],
            "Comoving baryon softening length (Plummer equivalent)  [internal units]": 1.0,
            "Maximal physical baryon softening length (Plummer equivalent) [internal units]": SOFTENING[4] * A,
        },
    }
    return write_datasets(folder / "swift.hdf5", made, groups, attributes, compression="gzip")


def write_flamingo(folder):
    return write_swift(folder, with_pressures=True)


def write_binary(path, made, blocks, labelled, flags=(1, 1, 1, 1), files=1):
    """`blocks` has a dataset's name for each label; `flags` are of star formation, cooling, ages and metals."""
    counts = [len(made[kind]["Masses"]) if kind in made else 0 for kind in range(6)]
    totals = [COUNTS.get(kind, 0) for kind in range(6)]
    fields = *counts, *[0] * 6, A, 1 / A - 1, flags[0], *totals, flags[1], files, 1e3 * BOX * H, OMEGA, 1 - OMEGA, H
    payloads = {"HEAD": struct.pack("<6I8di4x6Iii4dii88x", *fields, *flags[2:])}
    first = {"POS": "Coordinates", "VEL": "Velocities", "ID": "ParticleIDs", "MASS": "Masses"}
    for label, name in (first | blocks).items():
        kind = "<u4" if label == "ID" else "<f4"
        payloads[label] = b"".join(own[name].astype(kind).tobytes() for own in made.values() if name in own)

    def record(payload):
        return struct.pack("<I", len(payload)) + payload + struct.pack("<I", len(payload))

    def label_of(label, payload):
        return record(label.ljust(4).encode() + struct.pack("<I", len(payload) + 8)) if labelled else b""

    path.write_bytes(b"".join(label_of(label, data) + record(data) for label, data in payloads.items() if data))
    return path


GADGET3_BLOCKS = {"U": "InternalEnergy", "RHO": "Density", "NE": "ElectronAbundance", "NH": "ElectronAbundance"}
GADGET3_BLOCKS |= {"HSML": "Density", "SFR": "StarFormationRate", "AGE": "StellarFormationTime", "Z": "Metallicity"}
GADGET3_BLOCKS |= {"BHMA": "BH_Mass", "BHMD": "BH_Mdot"}


def write_format1(folder):
    """In two parts, of which the first has all the stars, and the second all the black holes."""
    whole = gadget_datasets(1e-3)
    for index, cuts in enumerate([{0: slice(100), 4: slice(None)}, {0: slice(100, None), 1: slice(None), 5: slice(3)}]):
        part = {kind: {name: values[cut] for name, values in whole[kind].items()} for kind, cut in cuts.items()}
        write_binary(folder / f"format1.{index}", part, GADGET3_BLOCKS, labelled=False, files=2)
    return folder / "format1.0"


def write_magneticum(folder):
    """Format 2, with the masses of helium and of ten metals, and with a time of birth for the black holes too."""
    made = gadget_datasets(1e-3)
    made[4]["iM"] = STARS["initial_mass"] * H / 1e10
    made[5]["StellarFormationTime"] = np.full(COUNTS[5], 0.1)
    for kind, mass in ((0, made[0]["Masses"]), (4, made[4]["iM"])):
        shares = np.column_stack([np.full(COUNTS[kind], 0.25), np.outer(GALAXY[kind]["metallicity"], [0.1] * 10)])
        made[kind]["Zs"] = shares * mass[:, None]
    blocks = {label: name for label, name in GADGET3_BLOCKS.items() if label != "Z"}
    return write_binary(folder / "magneticum", made, {"iM": "iM", "Zs": "Zs", "POT": "Masses", **blocks}, labelled=True)


TIPSY_MASS = (COSMOLOGY.critical_density0 * (BOX * u.Mpc) ** 3).to_value("Msun")


def write_tipsy(folder, with_ions=True):
    """The black holes lie among the stars. One of the arrays beside the file is text."""
    hubble = np.sqrt(8 * np.pi / 3)
    speed, time = 100 * H * BOX / hubble, hubble * COSMOLOGY.hubble_time.value

    def records(kind, *extras):
        own = GALAXY[kind]
        extras = [np.broadcast_to(extra, COUNTS[kind]) for extra in (*extras, 0)]
        return np.column_stack([own["mass"] / TIPSY_MASS, own["pos"] / BOX - 0.5, own["vel"] / A / speed, *extras])

    eps = {kind: value / BOX for kind, value in SOFTENING.items()}
    density = GAS["gas_density"] * A**3 * BOX**3 / TIPSY_MASS
    gas = records(0, density, GAS["temperature"], eps[0], GAS["metallicity"])
    stars = records(4, STARS["metallicity"], STARS["birth_time"] / time, eps[4])
    places = [0, 50, 50]
    stars = np.insert(stars, places, records(5, 0, -0.01, eps[5]), axis=0)
    kinds = gas, records(1, eps[1]), stars
    total = sum(COUNTS.values())
    path = folder / "run.00100"
    path.write_bytes(
        struct.pack(">d5I4x", A, total, 3, *map(len, kinds)) + b"".join(own.astype(">f4").tobytes() for own in kinds)
    )
    (folder / "run.param").write_text(
        f"bComove = 1\ndOmega0 = {OMEGA}\ndLambda = {1 - OMEGA}\ndHubble0 = {hubble}\n"
        f"dKpcUnit = {1e3 * BOX}\ndMsolUnit = {TIPSY_MASS}\n"
    )
    formed = np.concatenate([np.zeros(COUNTS[0] + COUNTS[1]), np.insert(STARS["initial_mass"], places, 0)])
    (folder / "run.00100.massform").write_bytes(
        struct.pack(">I", total) + (formed / TIPSY_MASS).astype(">f4").tobytes()
    )
    helium = (0.236 + 2.1 * GAS["metallicity"]) / 4
    ions = {"HeI": 0.2 * helium, "HeII": 0.3 * helium}
    protons = 0.76 * GAS["electrons"] - ions["HeII"] - 2 * 0.5 * helium
    ions["HI"] = 1 - GAS["metallicity"] - 4 * helium - protons
    for name, values in ions.items() if with_ions else ():
        np.savetxt(f"{path}.{name}", np.pad(values, (0, total - COUNTS[0])), header=str(total), comments="")
    return path
