#include <cmath>

#include "io/failure.hpp"
#include "io/hdf5_field.hpp"
#include "io/hdf5_header.hpp"
#include "io/hdf5_units.hpp"
#include "io/readers.hpp"

namespace isohalo::io {
namespace {

bool hasParticleGroups(hid_t file) {
    for (int type = 0; type < kMaxTypes; ++type) {
        if (hdf5::exists(file, fmt::format("PartType{}", type))) return true;
    }
    return false;
}

bool isSnapshot(hid_t file) {
    if (hasParticleGroups(file)) return true;
    return hdf5::exists(file, "Header") && H5Aexists(hdf5::open(file, "Header"), "NumPart_ThisFile") > 0;
}

Dataset openNamed(const std::string& path, const std::string& name, std::uint64_t rows,
                  std::shared_ptr<DatasetSlot> slot) {
    constexpr std::uint64_t kWidestDataset = 1024;
    const hdf5::Handle file = hdf5::openFile(path);
    if (!hdf5::exists(file, name)) return {};
    const hdf5::Handle object = hdf5::open(file, name);
    if (H5Iget_type(object) != H5I_DATASET) return {};
    const std::vector<std::uint64_t> shape = hdf5::shape(object);
    const std::uint64_t columns = shape.size() == 2 ? shape[1] : 1;
    if (columns == 0 || columns > kWidestDataset)
        reject(hdf5::describe(object), "it has {} columns, not 1 to {}", columns, kWidestDataset);
    const int width = static_cast<int>(columns);
    return {openDatasetField(file, name, rows, width, std::move(slot)), {width, statedUnit(file, name)}};
}

class Hdf5Reader {
public:
    Contents read(const std::filesystem::path& path) {
        const hdf5::Handle file = hdf5::openFile(path);
        if (!isSnapshot(file)) {
            reject(path.string(), "it is {}, not a snapshot: it has no /PartType groups",
                   hdf5::exists(file, "Group") ? "a catalogue" : "some other HDF5 file");
        }
        contents_.stated = readStated(file);
        integerCoordinates_ = hasIntegerCoordinates(file);
        sampledShares_ = readSampledShares(file);
        readAllParts(readPartHeader(file), [&](const std::filesystem::path& part) { return readPart(part); });
        settleAbsentTypes();
        weighSamples();
        leaveOutNeutrinos();
        return std::move(contents_);
    }

private:
    PartHeader readPart(const std::filesystem::path& path) {
        const hdf5::Handle file = hdf5::openFile(path);
        PartHeader header = readPartHeader(file);
        contents_.parts.push_back(header.path);
        for (int type = 0; type < kMaxTypes; ++type) {
            const std::string coordinates = coordinatesName(file, type);
            if (coordinates.empty()) {
                if (header.counts[type] > 0) lackingIn_[type] = header.path;
            } else if (header.counts[type] > 0) {
                addSource(file, header, type);
            } else if (const auto shape = hdf5::shape(hdf5::open(file, coordinates)); !shape.empty() && shape[0] > 0) {
                reject(header.path, "{} holds {} rows, but the header claims no particles", coordinates, shape[0]);
            }
        }
        return header;
    }

    void addSource(hid_t file, const PartHeader& header, int type) {
        Source& source = contents_.sources.emplace_back();
        source.name = header.path;
        source.rows = header.counts[type];
        source.type = type;
        const auto field = [&](std::initializer_list<const char*> spellings, int width, int slot) {
            for (const char* spelling : spellings) {
                const std::string name = fmt::format("/PartType{}/{}", type, spelling);
                if (hdf5::exists(file, name)) return openDatasetField(file, name, source.rows, width, slots_.at(slot));
            }
            return std::unique_ptr<Field>();
        };
        source.positions = field({"Coordinates", "IntCoordinates"}, 3, 0);
        source.velocities = field({"Velocities", "Velocity"}, 3, 1);
        source.ids = field({"ParticleIDs"}, 1, 2);
        source.idsAreBits = true;
        // The particles' own masses win: an extract's table may have their first ones, and SWIFT's means nothing.
        source.masses = field({"Masses", "DynamicalMasses", "Mass"}, 1, 3);
        if (!source.masses || contents_.stated.family != Family::swift) source.mass = header.masses[type];
        source.openDataset = [path = header.path, type, rows = source.rows, slots = namedSlots_](const auto& dataset) {
            return openNamed(path, fmt::format("/PartType{}/{}", type, dataset), rows, {slots, &(*slots)[dataset]});
        };
        scaleIntegerPositions(file, header, source);
        held_[type] = true;
    }

    /// GADGET-4's integers span a periodic box, or else a region whose size only the dataset's unit tells.
    void scaleIntegerPositions(hid_t file, const PartHeader& header, Source& source) const {
        const std::string name = coordinatesName(file, source.type);
        if (!integerCoordinates_ && !name.ends_with("IntCoordinates")) return;
        const hdf5::Handle stored(H5Dget_type(hdf5::open(file, name)));
        if (H5Tget_class(stored) != H5T_INTEGER) return;
        source.positionScale = header.box > 0 && contents_.stated.periodic != false
                                   ? std::ldexp(header.box, -8 * static_cast<int>(H5Tget_size(stored)))
                                   : statedIntegerStep(file, name, contents_.stated);
        if (source.positionScale == 0)
            reject(header.path, "{} has integers, but no box or unit gives their length", name);
    }

    /// SWIFT leaves the masses of a subsample as they were.
    void weighSamples() {
        for (int type = 0; type < kMaxTypes; ++type) {
            const double share = sampledShares_[type];
            if (!held_[type] || share == 1) continue;
            if (!(share > 0 && share < 1))
                reject(contents_.sources.front().name, "/Header SubSampleFractions has {} for type {}", share, type);
            for (Source& source : contents_.sources) {
                if (source.type != type) continue;
                source.mass /= share;
                source.massScale = 1 / share;
            }
            contents_.stated.assumptions.push_back(
                fmt::format("The file holds a sample of {:.3g}% of type {}: each mass is multiplied by {:.6g}, to "
                            "stand for the others.",
                            100 * share, type, 1 / share));
        }
    }

    /// SWIFT's neutrinos stream through halos, and its own finder never links them.
    void leaveOutNeutrinos() {
        constexpr int kNeutrino = 6;
        if (contents_.stated.family != Family::swift || !held_[kNeutrino]) return;
        std::erase_if(contents_.sources, [](const Source& source) { return source.type == kNeutrino; });
        contents_.stated.assumptions.emplace_back("Type 6 holds neutrinos, which belong to no halo: it is left out.");
    }

    /// Trimmed files drop whole types and keep the header. A type that only some parts have lost is damage.
    void settleAbsentTypes() {
        for (int type = 0; type < kMaxTypes; ++type) {
            if (lackingIn_[type].empty()) continue;
            if (held_[type] || contents_.sources.empty()) {
                reject(lackingIn_[type],
                       "its header claims particles of type {0}, but it has no /PartType{0}/Coordinates", type);
            }
            contents_.stated.assumptions.push_back(
                fmt::format("The header lists type {}, but the file has no coordinates for it: it is left out.", type));
        }
    }

    Contents contents_;
    bool integerCoordinates_ = false;
    std::array<double, kMaxTypes> sampledShares_{};
    std::shared_ptr<std::map<std::string, DatasetSlot>> namedSlots_ =
        std::make_shared<std::map<std::string, DatasetSlot>>();
    std::array<bool, kMaxTypes> held_{};
    std::array<std::string, kMaxTypes> lackingIn_;
    std::array<std::shared_ptr<DatasetSlot>, 4> slots_{std::make_shared<DatasetSlot>(), std::make_shared<DatasetSlot>(),
                                                       std::make_shared<DatasetSlot>(),
                                                       std::make_shared<DatasetSlot>()};
};

}  // namespace

bool isHdf5(const std::filesystem::path& path) { return hdf5::isHdf5(path); }

bool isHdf5Snapshot(const std::filesystem::path& path) { return isSnapshot(hdf5::openFile(path)); }

Contents readHdf5(const std::filesystem::path& path) { return Hdf5Reader().read(path); }

}  // namespace isohalo::io
