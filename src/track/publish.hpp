// Turns searched frames into the run's files: their lists and tables, the checksums, and the checkpoint.
#pragma once

#include "track/resumption.hpp"

namespace isohalo {

/// Its calls are collective.
class Publisher {
public:
    /// Readies the folder for drafts. Throws InputError where a file that the job is to write may not be written.
    Publisher(Resumption& resumed, RunFolder& folder, const OutputNames& names, const TrackJob& job);

    /// Where an output waits; the path is empty where it is not asked for.
    [[nodiscard]] OutputName draftOf(Output kind, std::size_t frame) const;
    /// The stem of a frame's state, which is a draft or is in place.
    [[nodiscard]] std::filesystem::path stateOf(std::size_t frame) const;

    /// Makes a draft of a frame's published catalogue, which is to get its descendants.
    void reopen(std::size_t frame);
    /// Notes that the drafts of a frame's search are complete.
    void addSearch(std::size_t frame);
    void addState(std::size_t frame);
    /// Removes the draft of a state that no job can go on from.
    void dropState(std::size_t frame);

    /// Publishes the frames before `end`. Writes nothing where the folder has all that already.
    void publish(std::size_t end);

private:
    void requireFreeNames();
    void add(Output kind, std::size_t frame);
    /// The lists and tables that are lacking, or whose catalogue is a draft.
    void writeTexts(std::size_t end);
    void writeText(Output kind, std::size_t frame, std::size_t end) const;
    void measureDrafts();
    [[nodiscard]] bool isDraft(Output kind, std::size_t frame) const;
    [[nodiscard]] bool stays(const RunFile& file, std::size_t end) const;

    Resumption& resumed_;
    std::vector<Frame>& frames_;
    std::vector<RunFile>& files_;  ///< that are in place
    RunFolder& folder_;
    const OutputNames& names_;
    const TrackJob& job_;
    Ranks& ranks_;
    std::vector<RunFile> drafts_;
    std::set<std::pair<std::size_t, Output>> drafted_;
};

}  // namespace isohalo
