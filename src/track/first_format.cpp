#include "track/first_format.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "catalogue/reader.hpp"
#include "isohalo/error.hpp"
#include "track/state_files.hpp"

namespace isohalo {
namespace {

namespace fs = std::filesystem;

/// The subhalos of one frame. Its constructor throws where they are not fit to go on from.
class ReleasedFrame {
public:
    ReleasedFrame(const fs::path& folder, const Frame& frame)
        : path_(folder / OutputNames::catalogueOf(frame).path),
          catalogue_(loadCatalogue(path_, {"Group/", "Subhalo/"})) {
        const std::vector<i64>& groupLengths = catalogue_.values<i64>("Group/GroupLen");
        const u64 ids = outlineCatalogue(path_).rows.at("IDs/ID");
        for (const char* name : {"TrackID", "Descendant", "GroupNr", "RankInGr", "ParentRank"})
            require(whole(name).size() == count());
        require(real("Mass").size() == count() && real("Vmax").size() == count() && real("Pos").size() == 3 * count() &&
                real("Vel").size() == 3 * count() && mostBound().size() == count());
        u64 members = 0;
        std::size_t s = 0;
        for (std::size_t group = 0; group < groupLengths.size(); ++group) {
            u64 left = groupLengths[group];
            require(left <= ids - members);
            members += left;
            const std::size_t central = s;
            for (; s < count() && whole("GroupNr")[s] == static_cast<i64>(group); ++s) {
                require(static_cast<u64>(whole("Len")[s]) <= left && static_cast<u64>(trackOf(s)) < frame.tracks &&
                        whole("RankInGr")[s] == static_cast<i64>(s - central) &&
                        static_cast<u64>(whole("ParentRank")[s]) < count() - central);
                left -= whole("Len")[s];
            }
        }
        require(s == count() && members == ids && number<i64>("Parameters", "FullFind") == i64{frame.isFull()});
    }

    template <class T>
    [[nodiscard]] T number(const char* group, const char* name) const {
        return std::get<T>(catalogue_.attributes().at(group).at(name));
    }
    [[nodiscard]] const std::vector<i64>& whole(const std::string& name) const {
        return catalogue_.values<i64>("Subhalo/Subhalo" + name);
    }
    [[nodiscard]] std::size_t count() const { return whole("Len").size(); }
    [[nodiscard]] i64 trackOf(std::size_t row) const { return whole("TrackID").at(row); }

    /// Each track must come once, and either go on from `earlier` or be the next to begin. Adds those to `begun`.
    void requireToFollow(const ReleasedFrame* earlier, u64& begun) const {
        std::vector<bool> goesOn(count());
        for (std::size_t s = 0; earlier != nullptr && s < earlier->count(); ++s) {
            const i64 next = earlier->whole("Descendant")[s];
            require(next >= -1 && next < static_cast<i64>(count()));
            if (next >= 0 && trackOf(next) == earlier->trackOf(s)) goesOn[next] = true;
        }
        for (std::size_t s = 0; s < count(); ++s) require(goesOn[s] || static_cast<u64>(trackOf(s)) == begun++);
    }

    /// Brings the records of the living tracks up to this frame.
    void update(std::vector<TrackRecord>& records, int frame) const {
        const std::vector<double>&mass = real("Mass"), &vmax = real("Vmax"), &position = real("Pos"),
              &velocity = real("Vel");
        const std::vector<i64>&rank = whole("RankInGr"), &parentRank = whole("ParentRank"), &group = whole("GroupNr");
        const bool isDark = holdsKind(true);
        for (std::size_t s = 0; s < count(); ++s) {
            TrackRecord& track = records[trackOf(s)];
            track.row = static_cast<i64>(s);
            track.group = group[s];
            track.parent = rank[s] == 0 ? -1 : trackOf(s - rank[s] + parentRank[s]);
            track.mass = mass[s];
            track.peakMass = std::max(track.peakMass, mass[s]);
            track.peakVmax = std::max(track.peakVmax, vmax[s]);
            std::copy_n(&position[3 * s], 3, track.position.begin());
            std::copy_n(&velocity[3 * s], 3, track.velocity.begin());
            track.tracer = keyOf(mostBound()[s], isDark);
            if (track.birthFrame < 0) track.birthFrame = frame;
            if (rank[s] > 0) continue;
            track.infallFrame = frame;
            track.infallMass = mass[s];
            track.infallVmax = vmax[s];
        }
    }

    /// Each subhalo's members, and for the central also the unbound rest of its group. The catalogue has no type for
    /// an ID, so where there are baryons and dark matter, a member stands under both keys.
    [[nodiscard]] std::vector<SourceEntry> sources() const {
        const Catalogue members = loadCatalogue(path_, {"IDs/ID"});
        const u64* id = members.values<u64>("IDs/ID").data();
        const bool hasDark = holdsKind(true), hasBaryons = holdsKind(false);
        std::vector<SourceEntry> entries;
        const auto add = [&](i64 track, u32 rank) {
            if (hasDark) entries.push_back({keyOf(*id, true), Tag::of(track, rank)});
            if (hasBaryons) entries.push_back({keyOf(*id, false), Tag::of(track, rank)});
            ++id;
        };
        std::size_t s = 0;
        i64 group = 0;
        for (const i64 length : catalogue_.values<i64>("Group/GroupLen")) {
            const u64* end = id + length;
            const std::size_t central = s;
            for (; s < count() && whole("GroupNr")[s] == group; ++s) {
                const i64 track = trackOf(s), bound = whole("Len")[s];
                for (i64 place = 0; place < bound; ++place) add(track, std::min<i64>(place, Tag::kBound));
            }
            for (auto rest = s > central ? end - id : 0; rest > 0; --rest) add(trackOf(central), Tag::kUnbound);
            id = end;
            ++group;
        }
        return entries;
    }

private:
    void require(bool holds) const {
        if (!holds) throw InputError(path_.string() + " is damaged");
    }
    [[nodiscard]] const std::vector<double>& real(const std::string& name) const {
        return catalogue_.values<double>("Subhalo/Subhalo" + name);
    }
    [[nodiscard]] const std::vector<u64>& mostBound() const {
        return catalogue_.values<u64>("Subhalo/SubhaloIDMostbound");
    }
    /// Whether any group has dark matter, or else baryons.
    [[nodiscard]] bool holdsKind(bool dark) const {
        const std::vector<i64>& counts = catalogue_.values<i64>("Group/GroupLenType");
        const std::size_t types = catalogue_.column("Group/GroupLenType").width;
        for (std::size_t k = 0; k < counts.size(); ++k) {
            if (counts[k] > 0 && ((kBaryonTypes >> k % types & 1) == 0) == dark) return true;
        }
        return false;
    }

    fs::path path_;
    Catalogue catalogue_;
};

/// Ends the tracks of `earlier` that `later` lacks.
void endTracks(std::vector<TrackRecord>& records, const ReleasedFrame& earlier, const ReleasedFrame& later, int frame) {
    for (std::size_t s = 0; s < earlier.count(); ++s) {
        const i64 id = earlier.trackOf(s), next = earlier.whole("Descendant")[s];
        const i64 heir = static_cast<u64>(next) < later.count() ? later.trackOf(next) : -1;
        if (heir == id) continue;
        TrackRecord& track = records[id];
        track.row = track.group = track.parent = -1;
        track.mass = 0;
        track.descendant = heir;
        track.deathFrame = frame;
    }
}

}  // namespace

void completeFirstFormat(Checkpoint& run, const fs::path& folder) {
    Frame before{.time = -std::numeric_limits<double>::max()};
    std::optional<ReleasedFrame> earlier;
    u64 begun = 0;
    bool allAreSound = true;
    for (std::size_t i = 0; i < run.frames.size(); ++i) {
        Frame& frame = run.frames[i];
        RunFile& file = run.files.emplace_back(RunFile{i, Output::catalogue, OutputNames::catalogueOf(frame).path});
        try {
            ReleasedFrame released(folder, frame);
            if (allAreSound) released.requireToFollow(earlier ? &*earlier : nullptr, begun);
            if (allAreSound && frame.isFull() && begun != frame.tracks) throw InputError("another count of tracks");
            frame.time = released.number<double>("Header", "Time");
            frame.box.fill(released.number<double>("Header", "BoxSize"));
            frame.comoving = released.number<i64>("Parameters", "ComovingIntegrationOn") != 0;
            frame.subhalos = released.count();
            if (frame.time > before.time && std::isfinite(frame.time + frame.box[0])) file.measure(folder / file.name);
            earlier = std::move(released);
        } catch (const std::bad_alloc&) {
            throw;
        } catch (const std::exception&) {  // a column or an attribute that is absent or of another type throws too
            file.bytes = 0;
        }
        allAreSound = allAreSound && file.bytes > 0;
        if (file.bytes > 0) before = frame;
        frame.time = before.time;
        frame.box = before.box;
        frame.comoving = before.comoving;
    }
}

void rebuildState(std::span<const Frame> frames, const fs::path& folder, const fs::path& stem) {
    std::vector<TrackRecord> records(frames.back().tracks);
    ReleasedFrame last(folder, frames.front());
    last.update(records, frames.front().number);
    for (const Frame& frame : frames.subspan(1)) {
        ReleasedFrame next(folder, frame);
        endTracks(records, last, next, frame.number);
        next.update(records, frame.number);
        last = std::move(next);
    }
    std::vector<SourceEntry> entries = last.sources();
    for (u64 id = 0; id < records.size(); ++id) {
        if (records[id].hasEnded()) entries.push_back({records[id].tracer, Tag::of(id, Tag::kOrphan)});
    }
    std::ranges::sort(entries, {}, [](const SourceEntry& entry) { return std::pair{entry.key, entry.tag}; });
    const StateFiles state = StateFiles::create(stem, {records.size(), entries.size(), last.count()});
    state.writeCounts();
    state.writeTracks(0, records);
    state.writeEntries(0, entries);
}

}  // namespace isohalo
