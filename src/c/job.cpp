#include "c/job.hpp"

#include <fmt/core.h>

#include <cstdio>

#include "insitu/together.hpp"
#include "io/stored_arrays.hpp"
#include "isohalo/isohalo.h"
#include "options/spelling.hpp"
#include "ranks/mpi_ranks.hpp"

namespace isohalo::c {
namespace {

bool isOnGpu(int memory) {
    if (memory != ISOHALO_HOST && memory != ISOHALO_GPU)
        throw InputError(fmt::format("the memory is {}, but must be ISOHALO_HOST or ISOHALO_GPU", memory));
    return memory == ISOHALO_GPU;
}

ArrayView viewOfNoted(const std::string& name, const NotedArray& array, int columns) {
    if (array.scalar < ISOHALO_FLOAT32 || array.scalar > ISOHALO_UINT64)
        throw InputError(fmt::format("the type of {} is {}, which is no isohalo_scalar", name, array.scalar));
    if (array.columns != columns)
        throw InputError(fmt::format("{} has {} columns, but must have {}", name, array.columns, columns));
    const auto scalar = static_cast<Scalar>(array.scalar);
    const auto size = static_cast<std::ptrdiff_t>(io::sizeOf(scalar));
    const std::ptrdiff_t columnStride = array.columnStride != 0 ? array.columnStride : size;
    const std::ptrdiff_t packedRow = columnStride == size ? size * columns : size;
    return {array.data, scalar, array.rowStride != 0 ? array.rowStride : packedRow, columnStride};
}

insitu::Particles particlesOf(const Notes& notes) {
    if (notes.count < 0) throw InputError(fmt::format("the count of particles is {}", notes.count));
    insitu::Particles particles{{static_cast<std::size_t>(notes.count)}, isOnGpu(notes.memory)};
    std::vector<std::string> known;
    io::forEachArray(particles.arrays, [&](const std::string& name, ArrayView& view) {
        known.push_back(name);
        const auto found = notes.arrays.find(name);
        if (found == notes.arrays.end()) return;
        int columns = name == "positions" || name == "velocities" ? 3 : 1;
        if (name == io::keywordOf(Quantity::luminosity))
            columns = particles.arrays.bands = std::max(found->second.columns, 1);
        view = viewOfNoted(name, found->second, columns);
    });
    for (const auto& entry : notes.arrays) {
        if (std::ranges::count(known, entry.first) == 0)
            throw InputError(fmt::format("there is no array '{}'{}", entry.first, suggestionFor(entry.first, known)));
    }
    return particles;
}

/// Removes an option from the keywords, and reads it.
template <class T>
std::optional<T> takeOption(Keywords& keywords, const std::string& name) {
    const auto entry = keywords.extract(name);
    std::optional<T> value;
    OptionList list;
    if (entry) list.add(name + " VALUE", value, "").set(entry.mapped());
    return value;
}

class NoticeListener : public Observer {
public:
    explicit NoticeListener(const Notes& notes) : notes_(notes) {}
    void notice(std::string_view message) override {
        const std::string text = withKeywords(message);
        if (notes_.hear != nullptr) return notes_.hear(text.c_str(), notes_.context);
        if (!notes_.communicator || rankIn(*notes_.communicator) == 0)
            std::fprintf(stderr, "isohalo: %s\n", text.c_str());
    }

private:
    const Notes& notes_;
};

/// The notes, checked. Each call takes what concerns it, so one job serves them all.
struct CheckedNotes {
    explicit CheckedNotes(const Notes& notes) : listener(notes), keywords(notes.keywords) {
        insitu::prepareAlone(notes.communicator, [&] {
            if (notes.fault != nullptr) throw InputError(notes.fault);
            particles = particlesOf(notes);
            labels = {notes.groups, notes.subhalos, isOnGpu(notes.labelMemory)};
            moment = {takeOption<double>(keywords, "scale_factor"), takeOption<double>(keywords, "time"),
                      takeOption<double>(keywords, "softening"), takeOption<int>(keywords, "number")};
            output = takeOption<std::string>(keywords, "output").value_or("");
            statesKept = takeOption<int>(keywords, "keep_states").value_or(0);
            settings = settingsOf("track", keywords);
        });
        settings.run.observer = &listener;
        options = {notes.communicator, notes.stream, settings.input, settings.finder, settings.run};
    }

    NoticeListener listener;
    Keywords keywords;  ///< those of `settings`
    Settings settings;
    insitu::Options options;
    insitu::Particles particles;
    insitu::Labels labels;
    insitu::Moment moment;
    std::string output;
    int statesKept = 0;
};

}  // namespace

void Job::record(const Summary& summary) {
    counts = {{"particles", summary.particles}, {"groups", summary.groups}, {"subhalos", summary.subhalos}};
}

void Job::find(bool withSubhalos) {
    CheckedNotes given(notes);
    given.options.input.scaleFactor = given.moment.scaleFactor;
    given.options.input.softening = given.moment.softening;
    const TrackOptions& files = given.settings.track;
    const insitu::Output output{given.output, given.output.empty() ? 0 : files.files, given.moment.number.value_or(0),
                                files.overwrite};
    insitu::Result result =
        (withSubhalos ? insitu::find : insitu::fof)(given.particles, given.options, given.labels, output);
    share = std::move(result.share);
    record(result.summary);
}

void Job::track(const char* folder, bool full) {
    CheckedNotes given(notes);
    const std::string path = folder != nullptr ? folder : "";
    if (!tracker_ || path != trackedFolder_) tracker_.emplace(trackedFolder_ = path);
    tracker_->options() = given.options;
    tracker_->tracking() = given.settings.track;
    tracker_->keepStates(given.statesKept);
    given.moment.full = full;
    const insitu::Step step = tracker_->step(given.particles, given.moment, given.labels);
    record(step.summary);
    counts.insert({{"tracks", step.summary.counts.at("tracks")}, {"frame", step.number}, {"full", step.frame.full}});
}

}  // namespace isohalo::c
