#include "track/publish.hpp"

#include "track/rockstar.hpp"

namespace isohalo {

std::filesystem::path draftFolder(const std::filesystem::path& folder) { return folder / ".isohalo-drafts"; }

std::filesystem::path draftPath(const std::filesystem::path& folder, const Frame& frame) {
    return draftFolder(folder) / frame.catalogueName();
}

void publishFrame(const std::filesystem::path& folder, std::span<const Frame> frames, std::size_t i,
                  const Catalogue& descendants) {
    std::filesystem::rename(draftPath(folder, frames[i]), folder / frames[i].catalogueName());
    for (std::size_t k = i > 0 ? i - 1 : 0; k <= i; ++k) {
        const Catalogue own = loadCatalogue(folder / frames[k].catalogueName());
        const Catalogue& linked = k < i ? descendants : own;
        const auto file = createCatalogueFile(folder / frames[k].catalogueName(), true);
        for (const auto& [group, attributes] : own.attributes()) {
            for (const auto& [name, value] : attributes) file->setAttribute(group, name, value);
        }
        for (const auto& [name, column] : own.columns())
            file->append(linked.has(name) ? linked.column(name) : column, column.rows());
        file->commit();
        writeHaloList(folder / frames[k].listName(), own, frames[k].info, own.values<i64>("Subhalo/SubhaloTrackID"),
                      linked.values<i64>("Subhalo/SubhaloDescendant"));
    }
}

}  // namespace isohalo
