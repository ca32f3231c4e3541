#pragma once

#include <algorithm>

#include "core/stage_times.hpp"
#include "core/stopwatch.hpp"

namespace isohalo {

struct Stage {
    struct Info {
        const char* name;
        double doneBefore;  ///< the usual share of a job
    };
    static constexpr Info read{"read", 0}, exchange{"exchange", 0.05}, sort{"sort", 0.05},
        neighbours{"neighbours", 0.1}, density{"density", 0.25}, peaks{"peaks", 0.25}, overlaps{"overlaps", 0.4},
        fof{"fof", 0.5}, tree{"tree", 0.6}, members{"members", 0.65}, subhalos{"subhalos", 0.7},
        properties{"properties", 0.7}, spheres{"spheres", 0.9}, write{"write", 0};
};

/// Times a run's stages, and tells the observer how far it is.
class Stages {
public:
    explicit Stages(Observer* observer) : observer_(observer) {}

    /// Ends the stage before. A stage may come again; its times add up.
    void enter(Stage::Info stage) {
        const double seconds = stopwatch_.lap();
        for (const char* name : {current_, "total"}) secondsOf(times_, name) += seconds;
        current_ = stage.name;
        done_ = std::max(done_, stage.doneBefore);
        poll();
    }
    [[nodiscard]] const char* current() const { return current_; }
    void notice(std::string_view message) const {
        if (observer_ != nullptr) observer_->notice(message);
    }
    /// Gives the observer a chance to stop a long stage.
    void poll() const {
        if (observer_ != nullptr) observer_->progress(current_, done_);
    }
    /// The seconds of each stage, in the order in which they first came, and last of all "total".
    std::vector<std::pair<std::string, double>> finish() {
        enter({current_, 1});
        return times_.seconds;
    }

private:
    Observer* observer_;
    Stopwatch stopwatch_;
    const char* current_ = Stage::read.name;
    double done_ = 0;
    Summary times_;
};

}  // namespace isohalo
