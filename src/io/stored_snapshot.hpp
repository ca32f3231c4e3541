#pragma once

#include <functional>
#include <map>
#include <memory>
#include <span>
#include <stop_token>
#include <string>
#include <vector>

#include "io/field.hpp"
#include "io/holdings.hpp"
#include "io/quantities.hpp"
#include "isohalo/snapshot.hpp"

namespace isohalo::io {

/// In the field of types of a source that `dropsRows`, a row that is no particle of the snapshot.
inline constexpr int kDroppedRow = kMaxTypes;

/// What a dataset's attributes say: a stored value, times `inCgs` and these powers of a and h, is physical and in cgs.
struct DatasetUnit {
    double inCgs = 0;  ///< 0 where unsaid
    std::optional<double> powerOfA{}, powerOfH{};
};

struct DatasetForm {
    int columns = 0;  ///< 0 where there is no such dataset
    DatasetUnit unit{};
};

/// A field that is found by its name.
struct Dataset {
    std::unique_ptr<Field> field{};
    DatasetForm form{};
};

/// Fields whose rows match. Any but the positions may be null.
struct Source {
    std::string name;  ///< of its file
    std::uint64_t rows = 0;
    int type = 1;     ///< of every row, unless there is a field of types
    double mass = 0;  ///< of every row; beside a field of masses, of those that have 0 or its float32 there
    double positionScale = 1;
    double massScale = 1;
    std::uint64_t firstId = 0;  ///< with a field of types and none of IDs, rows are numbered from here
    bool dropsRows = false;
    bool idsAreBits = false;  ///< a signed ID has its sign bit as its highest: codes count generations there
    std::unique_ptr<Field> positions;
    std::unique_ptr<Field> velocities;
    std::unique_ptr<Field> ids;
    std::unique_ptr<Field> masses;
    std::unique_ptr<Field> types;
    /// Gives an empty dataset where the file has none of that name. Itself empty in a format without names.
    std::function<Dataset(const std::string&)> openDataset{};
    std::map<std::string, Dataset> datasets{};
};

/// The most memory that so many threads take for the compressed chunks of these.
std::uint64_t bytesToUnpack(const std::vector<Source>& sources, int readers = 1);

/// The fields that make up most of a snapshot. They can be read as they are stored, for a GPU to convert.
enum class Bulk { positions, velocities, ids };
inline constexpr std::array kBulkFields{Bulk::positions, Bulk::velocities, Bulk::ids};
constexpr int widthOf(Bulk field) { return field == Bulk::ids ? 1 : 3; }

template <class AnySource>
auto& fieldOf(AnySource& source, Bulk field) {
    return field == Bulk::positions ? source.positions : field == Bulk::velocities ? source.velocities : source.ids;
}

/// Calls visit(quantity, field) for each field that a source has open.
void forEachField(const Source& source, const std::function<void(const std::string&, Field&)>& visit);

/// What packed rows mean: each value is of this type, and is to be multiplied by the scale.
struct PackedAs {
    Scalar scalar;
    double scale = 1;
};

/// The snapshot behind every format. A reader lists its sources; this finds a particle's row, widens and checks it.
class StoredSnapshot : public Snapshot {
public:
    /// Takes counts, table masses and the presence of velocities from the sources. Throws InputError where the sources
    /// of one type do not hold the same quantities.
    StoredSnapshot(std::string path, std::vector<Source> sources);

    [[nodiscard]] const SnapshotInfo& info() const override { return info_; }
    void read(int type, std::uint64_t first, std::size_t count, const ParticleChunk& into) override;
    [[nodiscard]] bool allowsParallelReads() const override;
    [[nodiscard]] std::uint64_t bytesToRead() const override { return bytesToUnpack(sources_); }
    bool openDataset(int type, const std::string& name) override;
    void readDataset(int type, const std::string& name, std::uint64_t first, std::span<float> into) override;
    int openQuantity(int type, Quantity quantity) override;
    void readQuantity(int type, Quantity quantity, int band, std::uint64_t first, std::span<float> into) override;

    [[nodiscard]] std::uint64_t bytesToReadOn(int readers) const { return bytesToUnpack(sources_, readers); }
    /// Reads a field's values as they are stored, into room for 8 bytes each. Positions and velocities are not checked.
    /// None where these particles need read().
    std::optional<PackedAs> readPacked(Bulk field, int type, std::uint64_t first, std::size_t count, std::byte* into);
    /// Reads a field of some particles into memory, from where later reads take it. Threads may do so for different
    /// fields while the program is at other work, but nothing else may use the snapshot meanwhile.
    void readAhead(Bulk field, int type, std::uint64_t first, std::uint64_t count, const std::stop_token& stop);
    /// Keeps the masses of some particles, and with `positions` those too, for later reads. The next reads must take
    /// each of them once. Only what fits into `room` bytes is kept, and is taken off that.
    void keepAsRead(int type, std::uint64_t first, std::uint64_t count, bool positions, std::uint64_t& room);
    /// What readAhead() takes for all fields of all particles.
    [[nodiscard]] std::uint64_t bytesToReadAhead() const;
    /// Frees what was read ahead, and the unpacked chunks.
    void release();

    /// Opens a dataset of any width. The type's first source decides whether it is there.
    virtual DatasetForm findDataset(int type, const std::string& name);
    /// Reads one column of a dataset that was found.
    void readColumn(int type, const std::string& name, int column, std::uint64_t first, std::span<double> into);

    /// Makes the particles of its one source this rank's part of a larger snapshot. The others' cannot be read.
    void spread(const Holdings& holdings);
    [[nodiscard]] const Holdings* holdings() const { return holdings_ ? &*holdings_ : nullptr; }
    [[nodiscard]] virtual bool liesOnGpu() const { return false; }

    /// Rows [first, end) of a source hold some particles of a type, after `skipped` others of that type.
    struct RowSpan {
        std::uint64_t first, end, skipped;
    };
    /// For a chunk within one source.
    [[nodiscard]] RowSpan spanOf(const InputChunk& chunk) const;
    /// Calls visit(first row, picked, count, particles before) until the chunk is covered. The rows are those that are
    /// picked from the first on, or if none is, `count` in a row.
    void forEachRows(
        const InputChunk& chunk,
        const std::function<void(std::uint64_t, std::span<const std::uint32_t>, std::size_t, std::size_t)>& visit);

    Conventions& conventions() { return conventions_; }
    SnapshotInfo& description() { return info_; }
    /// The first source of a type that has particles.
    [[nodiscard]] const Source& sourceOf(int type) const { return *runs_.at(type).front().source; }
    void scalePositions(double factor) {
        for (Source& source : sources_) source.positionScale *= factor;
    }
    /// Peculiar velocity over stored velocity.
    [[nodiscard]] double velocityScale() const { return velocityScale_; }
    void setVelocityScale(double scale) { velocityScale_ = scale; }
    /// Whether the snapshot serves only to plan a job. Its particles are not sampled, and cannot be read.
    [[nodiscard]] bool hasOnlyHeaders() const { return onlyHeaders_; }
    void keepToHeaders() { onlyHeaders_ = true; }

private:
    friend class SharedSnapshot;

    /// Particles of one type from one source: consecutive rows, or those of that type in one block of mixed rows.
    struct Run {
        const Source* source;
        std::uint64_t firstParticle;  ///< within the type
        std::uint64_t count;
        std::uint64_t firstRow;
        bool mixed;
        bool isElsewhere = false;  ///< another rank holds them, in a source like this one
    };
    struct Selection;

    void addRun(int type, const Source& source, std::uint64_t firstRow, std::uint64_t count, bool mixed);
    void addMixedSource(const Source& source);
    void summarise(int type);
    [[nodiscard]] const Run& runOf(int type, std::uint64_t particle) const;
    /// Calls visit(source, its first row, rows) until particles [first, first + count) of a type are covered.
    void forEachRunOf(int type, std::uint64_t first, std::uint64_t count,
                      const std::function<void(Source&, std::uint64_t, std::uint64_t)>& visit);
    Selection select(int type, const Run& run, std::uint64_t skipped, std::size_t wanted);
    /// Calls visit(selection, particles before it) until particles [first, first + count) of a type are covered.
    void forEachSelection(int type, std::uint64_t first, std::size_t count,
                          const std::function<void(Selection&, std::size_t)>& visit);
    template <class Real>
    void readColumnAs(int type, const std::string& name, int column, std::uint64_t first, std::span<Real> into);
    void readSelection(int type, Selection& selection, std::uint64_t firstIndex, const ParticleChunk& into,
                       std::size_t offset) const;

    SnapshotInfo info_;
    std::vector<Source> sources_;
    std::array<std::vector<Run>, kMaxTypes> runs_;
    double velocityScale_ = 1;
    bool onlyHeaders_ = false;
    Conventions conventions_;
    std::map<std::pair<int, Quantity>, std::vector<Values>>
        quantities_;  ///< the opened ones, by type, with their bands
    std::optional<Holdings> holdings_;
};

/// Visits ranges [first, first + count) of at most kBlockRows: all of `total` rows if `everything` is set or they are
/// few, else an even sample of them.
void forEachSample(std::uint64_t total, bool everything, const std::function<void(std::uint64_t, std::size_t)>& visit);

}  // namespace isohalo::io
