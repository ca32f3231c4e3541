#pragma once

#include <set>
#include <string>

#include "core/stopwatch.hpp"
#include "isohalo/options.hpp"
#include "isohalo/ranks.hpp"

namespace isohalo::cli {

/// A command's ranks and its observer. The first rank's notices and progress bar go to standard error.
class Session : public Observer {
public:
    Session(Ranks& ranks, bool quiet, bool json);
    Session(const Session&) = delete;
    Session& operator=(const Session&) = delete;
    ~Session() override { eraseBar(); }

    /// A notice that repeats is shown only once.
    void notice(std::string_view message) override;
    void progress(std::string_view stage, double fraction) override;
    /// Puts a line of the text report on standard output at once, where it survives a later failure or hang.
    void printNow(const std::string& line);

    [[nodiscard]] bool isFirstRank() const { return ranks_.rank() == 0; }
    /// `run` with this session as its observer and its ranks.
    RunOptions attach(RunOptions run);
    /// Collective. Returns only if no rank has failed, so it comes before any commit.
    void checkRanks() { ranks_.allGather({}); }
    [[nodiscard]] double elapsedSeconds() const { return sinceStart_.seconds(); }

private:
    void eraseBar();

    Ranks& ranks_;
    bool speaks_;
    bool printsText_;
    bool drawsBar_;
    bool barIsShown_ = false;
    double nextDrawSeconds_ = 0.5;  ///< short work gets no bar
    Stopwatch sinceStart_;
    std::set<std::string> noticed_;
};

}  // namespace isohalo::cli
