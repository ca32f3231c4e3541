// The structs here are taken apart by structured bindings, so that a member which is added but not carried fails to
// compile.
#include "io/shared_snapshot.hpp"

#include "io/archive.hpp"
#include "io/binary_field.hpp"
#include "io/hdf5_field.hpp"

namespace isohalo::io {
namespace {

/// Collective. The ranks that have the bytes double in each round, so that the first does not send them to all.
std::vector<std::byte> spreadFromFirstRank(Ranks& ranks, std::span<const std::byte> own) {
    std::size_t size = own.size();
    std::memcpy(&size, ranks.allGather(std::as_bytes(std::span(&size, 1))).front().data(), sizeof size);
    std::vector<std::byte> bytes(own.begin(), own.end());
    bytes.resize(size);
    const int self = ranks.rank();
    for (int told = 1; told < ranks.size(); told *= 2) {
        std::vector<Ranks::Message> sends, receives;
        if (self < told && self + told < ranks.size()) sends.push_back({self + told, bytes});
        if (self >= told && self < 2 * told) receives.push_back({self - told, bytes});
        ranks.exchange(sends, receives);
    }
    return bytes;
}

/// Collective. Calls carry(archive) on the first rank, and then on the others with what that one packed. False on all
/// ranks where the first one's call gives false.
bool broadcast(Ranks& ranks, const std::function<bool(Archive&)>& carry) {
    Archive packed;
    const bool isPacked = ranks.rank() == 0 && carry(packed);
    Archive arrived(spreadFromFirstRank(ranks, isPacked ? packed.bytes() : std::span<const std::byte>()));
    return ranks.rank() == 0 ? isPacked : !arrived.bytes().empty() && carry(arrived);
}

}  // namespace

class SharedSnapshot final : public StoredSnapshot {
public:
    using Opener = std::function<std::unique_ptr<StoredSnapshot>()>;

    SharedSnapshot(Ranks& ranks, StoredSnapshot&& opened, Opener open)
        : StoredSnapshot(std::move(opened)), ranks_(ranks), open_(std::move(open)) {}

    /// False where a field cannot be told.
    bool carry(Archive& archive) {
        auto& [info, sources, runs, velocityScale, onlyHeaders, conventions, quantities, holdings] =
            static_cast<StoredSnapshot&>(*this);
        std::size_t count = sources.size();
        archive(count);
        sources.resize(count);
        for (Source& source : sources) {
            if (!carrySource(archive, source)) return false;
        }
        if (archive.unpacks()) static_cast<StoredSnapshot&>(*this) = StoredSnapshot("", std::move(sources));
        archive(velocityScale, onlyHeaders, conventions);
        carryInfo(archive, info);
        return true;
    }

    DatasetForm findDataset(int type, const std::string& name) override {
        const auto [entry, isNew] = forms_.try_emplace({type, name});
        DatasetForm& form = entry->second;
        if (!isNew) return form;
        if (ranks_.rank() == 0) form = StoredSnapshot::findDataset(type, name);
        const bool isTold = broadcast(ranks_, [&](Archive& archive) {
            archive(form);
            for (Source& source : sources_) {
                if (form.columns == 0 || source.type != type) continue;
                source.datasets[name].form = form;
                if (!carryField(archive, source.datasets[name].field, name)) return false;
            }
            return true;
        });
        if (!isTold && ranks_.rank() != 0) form = findDatasetAlone(type, name);
        return form;
    }

private:
    /// For a dataset that cannot be told, such as one in text, each rank needs the reader's own way to it.
    DatasetForm findDatasetAlone(int type, const std::string& name) {
        if (!sourceOf(type).openDataset) {
            const std::unique_ptr<StoredSnapshot> own = open_();
            if (own->sources_.size() != sources_.size())
                throw InputError(info().path + ": it changed while it was being read");
            for (std::size_t i = 0; i < sources_.size(); ++i) sources_[i].openDataset = own->sources_[i].openDataset;
        }
        return StoredSnapshot::findDataset(type, name);
    }

    static void carryInfo(Archive& archive, SnapshotInfo& info) {
        auto& [path, format, number, typeCount, counts, typeMass, hasVelocities, boxSize, boxOrigin, time, softening,
               cosmology, units, assumptions, meanDensity, hasWind, typeSoftening, boxSides] = info;
        archive(path, format, number, typeCount, counts, typeMass, hasVelocities, boxSize, boxOrigin, time, softening,
                cosmology, units, assumptions, meanDensity, hasWind, typeSoftening, boxSides);
    }

    /// The named datasets follow when they are opened.
    bool carrySource(Archive& archive, Source& source) {
        auto& [name, rows, type, mass, positionScale, massScale, firstId, dropsRows, idsAreBits, positions, velocities,
               ids, masses, types, opener, datasets] = source;
        archive(name, rows, type, mass, positionScale, massScale, firstId, dropsRows, idsAreBits);
        return carryField(archive, positions, "positions") && carryField(archive, velocities, "velocities") &&
               carryField(archive, ids, "ids") && carryField(archive, masses, "masses") &&
               carryField(archive, types, "types");
    }

    bool carryField(Archive& archive, std::unique_ptr<Field>& field, const std::string& quantity) {
        FieldKind kind = field ? field->kind() : FieldKind::absent;
        archive(kind);
        if (archive.unpacks() && kind == FieldKind::dataset) field = blankDatasetField({slots_, &(*slots_)[quantity]});
        if (archive.unpacks() && kind == FieldKind::binary) field = openBinaryField("", "", {}, windows_);
        if (field) field->carry(archive);
        return kind != FieldKind::local;
    }

    Ranks& ranks_;
    Opener open_;
    std::map<std::pair<int, std::string>, DatasetForm> forms_;
    std::shared_ptr<std::map<std::string, DatasetSlot>> slots_ = std::make_shared<std::map<std::string, DatasetSlot>>();
    std::shared_ptr<FileWindows> windows_ = std::make_shared<FileWindows>();
};

std::unique_ptr<StoredSnapshot> openOnFirstRank(Ranks& ranks,
                                                const std::function<std::unique_ptr<StoredSnapshot>()>& open) {
    const bool isFirst = ranks.rank() == 0;
    auto shared = std::make_unique<SharedSnapshot>(ranks, isFirst ? std::move(*open()) : StoredSnapshot("", {}), open);
    if (broadcast(ranks, [&](Archive& archive) { return shared->carry(archive); })) return shared;
    return isFirst ? std::make_unique<StoredSnapshot>(std::move(*shared)) : open();
}

}  // namespace isohalo::io
