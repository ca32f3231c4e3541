#include "trees/links.hpp"

#include <algorithm>
#include <limits>
#include <unordered_map>

#include "io/failure.hpp"

namespace isohalo::trees {
namespace {

constexpr i64 kAnyTrack = std::numeric_limits<i64>::max();

using ByTrack = std::unordered_map<i64, i64>;

i64 entryOf(const ByTrack& entries, i64 track) {
    const auto found = entries.find(track);
    return found == entries.end() ? -1 : found->second;
}

/// Links the frames from the last to the first, since only the later ones tell whether a track comes back.
class Linker {
public:
    explicit Linker(const Series& series) : series_(series), mass_(series.nodeCount()) {
        for (auto* column : {&links_.track, &links_.descendant, &links_.firstProgenitor, &links_.nextProgenitor})
            column->assign(series.nodeCount(), -1);
    }

    Links run() && {
        const std::vector<SeriesFrame>& frames = series_.frames();
        for (std::size_t f = frames.size(); f-- > 0;) {
            linkSubhalos(frames[f], f + 1 < frames.size() ? &frames[f + 1] : nullptr);
            if (frames[f].has("Orphan/TrackID")) noteHeirs(frames[f]);
        }
        listProgenitors();
        return std::move(links_);
    }

private:
    void linkSubhalos(const SeriesFrame& frame, const SeriesFrame* next) {
        const CheckedColumns columns =
            frame.read({"Subhalo/SubhaloTrackID", "Subhalo/SubhaloDescendant", "Subhalo/SubhaloMass"});
        const std::vector<i64> tracks = columns.rows("Subhalo/SubhaloTrackID", kAnyTrack);
        const std::vector<i64> stored = columns.rows("Subhalo/SubhaloDescendant", kAnyTrack, -1);
        std::ranges::copy(tracks, links_.track.begin() + frame.firstNode);
        std::ranges::copy(columns.reals("Subhalo/SubhaloMass"), mass_.begin() + frame.firstNode);
        for (i64 row = 0; row < frame.subhalos; ++row) {
            const i64 node = frame.firstNode + row;
            const i64 own = entryOf(nextNode_, tracks[row]);
            if (own >= 0 && own < node) io::reject(frame.path(), "it is damaged: it has track {} twice", tracks[row]);
            nextNode_[tracks[row]] = node;
            if (next == nullptr) continue;
            const i64 named = stored[row] >= 0 ? next->firstNode + std::min(stored[row], next->subhalos) : -1;
            const i64 end = next->firstNode + next->subhalos;
            if (named == end || (named >= 0 && own >= 0 && own < end && own != named)) {
                io::reject(frame.path(),
                           "its SubhaloDescendant does not lead to {}; a frame between them is missing, or one of "
                           "them is damaged or of another run",
                           next->path());
            }
            links_.descendant[node] = own >= 0 ? own : named >= 0 ? named : entryOf(heirs_, tracks[row]);
        }
    }

    /// The track that took an orphan may itself be one, so the search goes on to the track that took that.
    void noteHeirs(const SeriesFrame& frame) {
        const CheckedColumns columns = frame.read({"Orphan/TrackID", "Orphan/DescendantTrackID"});
        const std::vector<i64> tracks = columns.integers("Orphan/TrackID");
        const std::vector<i64> takers = columns.integers("Orphan/DescendantTrackID");
        for (std::size_t row = 0; row < tracks.size(); ++row) {
            i64 taker = takers[row];
            for (std::size_t steps = 0; taker >= 0 && !nextNode_.contains(taker); ++steps) {
                const auto at = std::ranges::lower_bound(tracks, taker);
                if (at == tracks.end() || *at != taker || takers[at - tracks.begin()] < 0) break;
                if (steps == tracks.size())
                    io::reject(frame.path(), "it is damaged: the orphan {} descends from itself", taker);
                taker = takers[at - tracks.begin()];
            }
            const i64 heir = nextNode_.contains(taker) ? nextNode_.at(taker) : entryOf(heirs_, taker);
            if (heir >= 0) heirs_[tracks[row]] = heir;
        }
    }

    void listProgenitors() {
        std::vector<i64> others;
        for (i64 node = 0; node < links_.size(); ++node) {
            if (links_.descendant[node] >= 0 && !staysOnTrack(node)) others.push_back(node);
        }
        // Each goes to the front of its list, so the first come last.
        std::ranges::sort(others, [&](i64 a, i64 b) { return mass_[a] != mass_[b] ? mass_[a] < mass_[b] : a > b; });
        for (const i64 node : others) prepend(node);
        for (i64 node = 0; node < links_.size(); ++node) {
            if (links_.descendant[node] >= 0 && staysOnTrack(node)) prepend(node);
        }
    }

    [[nodiscard]] bool staysOnTrack(i64 node) const {
        return links_.track[node] == links_.track[links_.descendant[node]];
    }

    void prepend(i64 node) {
        links_.nextProgenitor[node] = std::exchange(links_.firstProgenitor[links_.descendant[node]], node);
    }

    const Series& series_;
    Links links_;
    std::vector<double> mass_;
    ByTrack nextNode_;  ///< a track's earliest node in the frames that are done
    ByTrack heirs_;     ///< the node that takes a track which has ended
};

}  // namespace

Links linkFrames(const Series& series) { return Linker(series).run(); }

Catalogue tabulateLinks(const Series& series) {
    Links links = linkFrames(series);
    std::vector<i64> firstNodes, numbers;
    for (const SeriesFrame& frame : series.frames()) {
        firstNodes.push_back(frame.firstNode);
        numbers.push_back(frame.number);
    }
    Catalogue table;
    const auto add = [&](const char* name, std::vector<i64>& values) {
        table.append({name, 1, "1", "", std::move(values)}, 0);
    };
    add("Link/TrackID", links.track);
    add("Link/Descendant", links.descendant);
    add("Link/FirstProgenitor", links.firstProgenitor);
    add("Link/NextProgenitor", links.nextProgenitor);
    add("Frame/FirstNode", firstNodes);
    add("Frame/Number", numbers);
    return table;
}

std::vector<i64> centralsOf(const Series& series) {
    std::vector<i64> centrals;
    centrals.reserve(series.nodeCount());
    for (const SeriesFrame& frame : series.frames()) {
        const std::vector<i64> groups =
            frame.read({"Subhalo/SubhaloGroupNr"}).rows("Subhalo/SubhaloGroupNr", frame.groups);
        if (!std::ranges::is_sorted(groups))
            io::reject(frame.path(), "it is damaged: its subhalos are not in the order of their groups");
        for (i64 row = 0; row < frame.subhalos; ++row)
            centrals.push_back(row > 0 && groups[row] == groups[row - 1] ? centrals.back() : frame.firstNode + row);
    }
    return centrals;
}

}  // namespace isohalo::trees
