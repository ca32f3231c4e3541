#include "catalogue/sorted_snapshot.hpp"

#include <fmt/core.h>

#include <cmath>
#include <cstring>

#include "core/sides.hpp"
#include "io/hdf5_header.hpp"
#include "isohalo/error.hpp"
#include "particles/fields.hpp"

namespace isohalo {
namespace {

using CountsByType = std::array<u64, kMaxTypes>;

std::string particleGroupName(int type) { return fmt::format("PartType{}", type); }

void writeParticleCounts(const SnapshotInfo& info, FileCut cut, u64 file, hid_t header) {
    const std::vector totals(info.counts.begin(), info.counts.begin() + info.typeCount);
    std::vector counts = totals;
    for (u64& count : counts) count = cut.rowsOfFile(count, file).size();
    hdf5::writeAttribute(header, "NumPart_ThisFile", counts);
    hdf5::writeAttribute(header, "NumPart_Total", totals);
    if (H5Aexists(header, "NumPart_Total_HighWord") > 0) {
        hdf5::writeAttribute(header, "NumPart_Total_HighWord", std::vector<std::uint32_t>(counts.size()));
    }
    hdf5::writeAttribute(header, "MassTable",
                         std::vector(info.typeMass.begin(), info.typeMass.begin() + info.typeCount));
    hdf5::writeAttribute(header, "NumFilesPerSnapshot", static_cast<int>(cut.files));
}

bool holdsNumbers(hid_t type) { return H5Tget_class(type) == H5T_INTEGER || H5Tget_class(type) == H5T_FLOAT; }

void copyAttributes(hid_t from, hid_t to) {
    for (const std::string& name : hdf5::attributeNames(from)) {
        const std::vector<double> numbers = hdf5::readNumbers(from, name);
        if (const auto text = hdf5::readText(from, name)) hdf5::writeAttribute(to, name, *text);
        if (numbers.size() == 1) hdf5::writeAttribute(to, name, numbers.front());
        if (numbers.size() > 1) hdf5::writeAttribute(to, name, numbers);
    }
}

/// The particles in each file of an HDF5 snapshot. The first rank reads the headers, and tells the others.
std::vector<CountsByType> countsOfParts(hid_t given, Ranks& ranks) {
    std::vector<CountsByType> counts;
    if (ranks.rank() == 0) {
        io::readAllParts(io::readPartHeader(given), [&](const std::filesystem::path& path) {
            io::PartHeader header = io::readPartHeader(hdf5::openFile(path));
            counts.push_back(header.counts);
            return header;
        });
    }
    const std::vector<std::byte> told = ranks.allGather(std::as_bytes(std::span(counts))).front();
    counts.resize(told.size() / sizeof(CountsByType));
    std::memcpy(counts.data(), told.data(), told.size());
    return counts;
}

/// What the files of an HDF5 snapshot hold for one type.
class StoredType {
public:
    StoredType(const std::string& path, const std::vector<CountsByType>& counts, int type) {
        auto parts = std::make_shared<std::vector<Part>>();
        u64 rows = 0;
        for (u64 part = 0; part < counts.size(); ++part) {
            if (counts[part][type] == 0) continue;
            parts->push_back({counts.size() > 1 ? io::PartName(path).sibling(part).string() : path,
                              {rows, rows + counts[part][type]}});
            rows = parts->back().rows.end;
        }
        parts_ = parts;
        first_ = hdf5::openFile(parts_->front().path);
        list(particleGroupName(type));
    }

    [[nodiscard]] hid_t firstFile() const { return first_; }

    std::vector<std::string> groups;  ///< each before those in it
    std::vector<CopiedDataset> datasets;

private:
    struct Part {
        std::string path;
        RowRange rows;
    };

    /// `name` is a group or a dataset. One that is not a row of numbers for each particle is left out.
    void list(const std::string& name) {
        const hdf5::Handle original = hdf5::open(first_, name);
        if (H5Iget_type(original) == H5I_GROUP) {
            groups.push_back(name);
            for (const std::string& member : hdf5::memberNames(original)) list(name + "/" + member);
        } else if (H5Iget_type(original) == H5I_DATASET) {
            listDataset(name, original);
        }
    }

    void listDataset(const std::string& name, hid_t original) {
        hdf5::Handle type(H5Tcopy(original));
        const std::vector<u64> shape = hdf5::shape(original);
        if (!holdsNumbers(type) || shape.empty() || shape.size() > 2 || shape[0] != parts_->front().rows.size()) return;
        const u64 width = shape.size() == 2 ? shape[1] : 1;
        if (width == 0) return;
        const auto read = [parts = parts_, name, shape, width, stored = hid_t{type}](RowRange rows, std::byte* into) {
            for (const Part& part : *parts) {
                const RowRange held = rows.within(part.rows);
                if (held.empty()) continue;
                const hdf5::Handle file = hdf5::openFile(part.path);
                const hdf5::Handle piece = hdf5::open(file, name);
                std::vector<u64> expected = shape;
                expected[0] = part.rows.size();
                if (hdf5::shape(piece) != expected) throw InputError(hdf5::describe(piece) + " has the wrong shape");
                hdf5::readRows(piece, held.first - part.rows.first, held.size(), stored,
                               into + (held.first - rows.first) * width * H5Tget_size(stored));
            }
        };
        datasets.push_back({name, std::move(type), width, read});
    }

    std::shared_ptr<const std::vector<Part>> parts_;
    hdf5::Handle first_;
};

/// Calls write(file, root) for each of this rank's files.
void writeOwnFiles(Hdf5Output& output, const std::function<void(u64, hid_t)>& write) {
    for (u64 file = output.ownFiles().first; file < output.ownFiles().end; ++file)
        output.write(file, [&](hid_t root) { write(file, root); });
}

CopiedDatasets beginCopy(const SnapshotInfo& info, Hdf5Output& output, Ranks& ranks) {
    const hdf5::Handle given = hdf5::openFile(info.path);
    writeOwnFiles(output, [&](u64 file, hid_t root) {
        for (const char* name : {"Header", "Parameters", "Config", "Units", "RuntimePars", "Constants"}) {
            if (hdf5::exists(given, name) && H5Ocopy(given, name, root, name, H5P_DEFAULT, H5P_DEFAULT) < 0) {
                throw Error(fmt::format("cannot copy /{} ({})", name, hdf5::lastError()));
            }
        }
        const hdf5::Handle header = hdf5::open(root, "Header");
        writeParticleCounts(info, output.cut(), file, header);
        // BoxSize stays as it is: other readers, and integer positions, go by it.
        if (info.boxSides) hdf5::writeAttribute(header, "BoxSides", oneOrThree(info.sides()));
    });
    const std::vector<CountsByType> counts = countsOfParts(given, ranks);
    CopiedDatasets datasets;
    for (int type = 0; type < kMaxTypes; ++type) {
        if (info.counts[type] == 0) continue;
        StoredType stored(info.path, counts, type);
        writeOwnFiles(output, [&](u64 file, hid_t root) {
            const u64 rows = output.cut().rowsOfFile(info.counts[type], file).size();
            for (const std::string& name : stored.groups)
                copyAttributes(hdf5::open(stored.firstFile(), name), hdf5::createGroup(root, name));
            for (const CopiedDataset& dataset : stored.datasets) {
                copyAttributes(hdf5::open(stored.firstFile(), dataset.name),
                               hdf5::createDataset(root, dataset.name, dataset.type, rows, dataset.width));
            }
        });
        datasets[type] = std::move(stored.datasets);
    }
    return datasets;
}

/// Codes look for these in /Header or in /Parameters, so both get them.
void describeRun(const SnapshotInfo& info, hid_t group) {
    const Cosmology& cosmology = info.cosmology;
    const auto write = [&](const char* name, auto value) { hdf5::writeAttribute(group, name, value); };
    io::writeBoxSize(group, info);
    write("PeriodicBoundariesOn", info.boxSize > 0 ? 1 : 0);
    write("ComovingIntegrationOn", cosmology.comoving ? 1 : 0);
    write("GravityConstantInternal", info.units.gravity);
    io::writeSoftenings(group, info);
    if (cosmology.comoving) {
        write("Omega0", cosmology.omegaMatter);
        write("OmegaLambda", cosmology.omegaLambda);
        write("HubbleParam", cosmology.hubbleParam > 0 ? cosmology.hubbleParam : 1);
        write("Hubble", info.units.hubbleConstant);
        io::writeBackground(group, info);
    }
    if (info.units.lengthInCm == 0) return;
    // This layout's cosmological units are per h, and 1 Mpc is h Mpc/h.
    const double h = cosmology.comoving && !info.units.perH && cosmology.hubbleParam > 0 ? cosmology.hubbleParam : 1;
    write("UnitLength_in_cm", info.units.lengthInCm * h);
    write("UnitMass_in_g", info.units.massInG * h);
    write("UnitVelocity_in_cm_per_s", info.units.velocityInCmPerS);
}

/// A quantity as the snapshot's reader gives it, over `divisor`.
template <class T>
CopiedDataset convertedDataset(Snapshot& snapshot, int type, const char* name, std::span<T> ParticleChunk::*quantity,
                               u64 width, double divisor = 1) {
    const auto read = [&snapshot, type, quantity, width, divisor](RowRange rows, std::byte* into) {
        ParticleChunk chunk;
        chunk.*quantity = {reinterpret_cast<T*>(into), rows.size() * width};
        snapshot.read(type, rows.first, rows.size(), chunk);
        if (divisor == 1) return;
        for (T& value : chunk.*quantity) value = static_cast<T>(value / divisor);
    };
    return {particleGroupName(type) + "/" + name, hdf5::Handle(H5Tcopy(hdf5::nativeType<T>())), width, read};
}

/// `readBand` fills one column.
CopiedDataset floatDataset(int type, const char* name, u64 width,
                           const std::function<void(int, u64, std::span<float>)>& readBand) {
    const auto read = [readBand, width](RowRange rows, std::byte* into) {
        std::vector<float> values(rows.size());
        for (u64 band = 0; band < width; ++band) {
            readBand(static_cast<int>(band), rows.first, values);
            for (u64 i = 0; i < values.size(); ++i)
                std::memcpy(into + (i * width + band) * sizeof(float), &values[i], sizeof(float));
        }
    };
    return {particleGroupName(type) + "/" + name, hdf5::Handle(H5Tcopy(H5T_NATIVE_FLOAT)), width, read};
}

/// Under their plain names, so that they read back unchanged.
void addQuantities(Snapshot& snapshot, int type, std::vector<CopiedDataset>& datasets) {
    for (int index = 0; index < kQuantityCount; ++index) {
        const auto quantity = static_cast<Quantity>(index);
        const int bands = snapshot.openQuantity(type, quantity);
        if (bands == 0) continue;
        datasets.push_back(floatDataset(type, Snapshot::plainNameOf(quantity), bands,
                                        [&snapshot, type, quantity](int band, u64 first, std::span<float> into) {
                                            snapshot.readQuantity(type, quantity, band, first, into);
                                        }));
    }
    if (type != field::Type::kStar || !snapshot.info().hasWind) return;
    datasets.push_back(
        floatDataset(type, field::Type::kBirthName, 1, [&snapshot, type](int, u64 first, std::span<float> into) {
            snapshot.readDataset(type, field::Type::kBirthName, first, into);
        }));
}

std::vector<CopiedDataset> convertedDatasets(Snapshot& snapshot, int type) {
    const SnapshotInfo& info = snapshot.info();
    std::vector<CopiedDataset> datasets;
    datasets.push_back(convertedDataset(snapshot, type, "Coordinates", &ParticleChunk::positions, 3));
    datasets.push_back(convertedDataset(snapshot, type, "ParticleIDs", &ParticleChunk::ids, 1));
    if (info.typeMass[type] == 0)
        datasets.push_back(convertedDataset(snapshot, type, "Masses", &ParticleChunk::masses, 1));
    if (info.hasVelocities) {
        const double peculiarOverStored = std::sqrt(info.cosmology.scaleFactor);
        datasets.push_back(
            convertedDataset(snapshot, type, "Velocities", &ParticleChunk::velocities, 3, peculiarOverStored));
    }
    addQuantities(snapshot, type, datasets);
    return datasets;
}

CopiedDatasets beginConversion(Snapshot& snapshot, Hdf5Output& output) {
    const SnapshotInfo& info = snapshot.info();
    CopiedDatasets datasets;
    for (int type = 0; type < kMaxTypes; ++type) {
        if (info.counts[type] > 0) datasets[type] = convertedDatasets(snapshot, type);
    }
    writeOwnFiles(output, [&](u64 file, hid_t root) {
        const hdf5::Handle header = hdf5::createGroup(root, "Header");
        writeParticleCounts(info, output.cut(), file, header);
        hdf5::writeAttribute(header, "Time", info.time);
        hdf5::writeAttribute(header, "Redshift", 1 / info.cosmology.scaleFactor - 1);
        describeRun(info, header);
        describeRun(info, hdf5::createGroup(root, "Parameters"));
        for (int type = 0; type < kMaxTypes; ++type) {
            const u64 rows = output.cut().rowsOfFile(info.counts[type], file).size();
            if (info.counts[type] > 0) hdf5::createGroup(root, particleGroupName(type));
            for (const CopiedDataset& dataset : datasets[type])
                hdf5::createDataset(root, dataset.name, dataset.type, rows, dataset.width);
        }
    });
    return datasets;
}

}  // namespace

CopiedDatasets beginSortedSnapshot(Snapshot& snapshot, Hdf5Output& output, Ranks& ranks) {
    const SnapshotInfo& info = snapshot.info();
    const bool isGadgetLayout = info.format.ends_with("HDF5") && !info.format.starts_with("SWIFT");
    if (isGadgetLayout && hdf5::exists(hdf5::openFile(info.path), "Header")) return beginCopy(info, output, ranks);
    return beginConversion(snapshot, output);
}

}  // namespace isohalo
