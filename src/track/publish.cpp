#include "track/publish.hpp"

#include "track/rockstar.hpp"

namespace isohalo {
namespace {

constexpr const char* kTrackColumn = "Subhalo/SubhaloTrackID";
constexpr const char* kDescendantColumn = "Subhalo/SubhaloDescendant";

struct LoadedFrame {
    Catalogue catalogue;
    Roster roster;
    std::vector<i64> tracks;
};

LoadedFrame loadFrame(const std::filesystem::path& path) {
    LoadedFrame loaded{loadCatalogue(path), {}, {}};
    loaded.roster = Roster::of(loaded.catalogue);
    if (loaded.catalogue.has(kTrackColumn)) loaded.tracks = loaded.catalogue.values<i64>(kTrackColumn);
    return loaded;
}

void writeFrame(const std::filesystem::path& folder, const Frame& frame, const LoadedFrame& loaded,
                const std::vector<i64>& descendants) {
    const std::unique_ptr<CatalogueFile> file = createCatalogueFile(folder / frame.catalogueName(), true);
    for (const auto& [group, attributes] : loaded.catalogue.attributes()) {
        // Without its times, a run that was killed and resumed ends with the very same bytes.
        if (group == "Run") continue;
        for (const auto& [name, value] : attributes) file->setAttribute(group, name, value);
    }
    file->setAttribute("Parameters", "FullFind", i64{frame.full ? 1 : 0});
    for (const auto& [name, column] : loaded.catalogue.columns()) {
        if (name != kTrackColumn && name != kDescendantColumn) file->append(column, column.rows());
    }
    file->append({kTrackColumn, 1, "1", "The same in every frame for one subhalo", loaded.tracks},
                 loaded.tracks.size());
    file->append({kDescendantColumn, 1, "1", "Its row in the next frame; -1 if it has none", descendants},
                 descendants.size());
    file->commit();
    writeHaloList(folder / frame.listName(), loaded.catalogue, frame.info, loaded.tracks, descendants);
}

}  // namespace

std::filesystem::path draftFolder(const std::filesystem::path& folder) { return folder / ".isohalo-drafts"; }

std::filesystem::path draftPath(const std::filesystem::path& folder, const Frame& frame) {
    return draftFolder(folder) / frame.catalogueName();
}

i64 publishFrames(const std::filesystem::path& folder, std::span<const Frame> frames, std::size_t first,
                  std::size_t end, i64 trackCount) {
    LoadedFrame earlier = first > 0 ? loadFrame(folder / frames[first - 1].catalogueName()) : LoadedFrame{};
    for (std::size_t i = first; i < end; ++i) {
        LoadedFrame later = loadFrame(draftPath(folder, frames[i]));
        const std::vector<i64> descendants = findDescendants(earlier.roster, later.roster);
        later.tracks = continueTracks(earlier.roster, earlier.tracks, descendants, later.roster.count(), trackCount);
        if (i > 0) writeFrame(folder, frames[i - 1], earlier, descendants);
        earlier = std::move(later);
    }
    writeFrame(folder, frames[end - 1], earlier, std::vector<i64>(earlier.roster.count(), -1));
    return trackCount;
}

}  // namespace isohalo
