// The largest groups of many batches. Their rows stay in memory, and their members wait on disk.
#pragma once

#include <array>
#include <filesystem>
#include <vector>

#include "core/physics.hpp"
#include "domain/scratch_file.hpp"
#include "isohalo/finder.hpp"

namespace isohalo {

class TopGroups {
public:
    /// A row of a batch's catalogue that is a whole group.
    struct Offer {
        std::size_t row;
        u64 identity;                   ///< differs between groups
        std::vector<u64> inputIndices;  ///< of its members, where /Particles is wanted
    };

    /// Throws InputError where `scratch`, or the temporary folder if it is empty, cannot be written.
    TopGroups(std::size_t top, const Physics& physics, const std::filesystem::path& scratch);

    /// Collective. The first rank takes in each rank's offers, of which no two are the same group.
    void add(Ranks& ranks, const Catalogue& batch, const std::vector<Offer>& offers);

    /// Writes /Group and /IDs, and fills in the summary's counts of groups.
    void write(CatalogueSink& sink, Summary& summary);
    /// The row of each of the particles [first, first + count) of the input, or -1.
    std::vector<i64> rowsOfParticles(u64 first, std::size_t count);

private:
    struct Entry {
        i64 length;
        u64 lowestId;
        std::array<double, 4> centreAndMass;  ///< decide between repeated IDs, as in the catalogue of `fof`
        u64 identity;
        std::size_t row;  ///< in table_
        u64 offset = 0;   ///< in the file: its IDs, then any input indices
    };

    struct Parcel;

    [[nodiscard]] Parcel parcelOf(const Catalogue& batch, const std::vector<Offer>& offers) const;
    void take(Parcel parcel);
    void keepRowsOfEntries();
    [[nodiscard]] std::vector<u64> load(u64 offset, std::size_t count) const;

    std::size_t top_;
    std::vector<Entry> entries_;  ///< in the catalogue's order
    Catalogue table_;
    ScratchFile file_;
};

}  // namespace isohalo
