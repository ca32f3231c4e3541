#pragma once

#include "core/stage_times.hpp"
#include "core/stopwatch.hpp"

namespace isohalo {

enum class Stage {
    read,
    exchange,
    sort,
    neighbours,
    density,
    peaks,
    overlaps,
    fof,
    tree,
    members,
    subhalos,
    properties,
    spheres,
    write
};

/// Times a run's stages, and tells the observer how far it is.
class Stages {
public:
    explicit Stages(Observer* observer) : observer_(observer) {}

    /// Ends the stage before. A stage may come again; its times add up.
    void enter(Stage stage);
    [[nodiscard]] const char* current() const;
    void notice(std::string_view message) const;
    /// Gives the observer a chance to stop a long stage.
    void poll() const;
    /// Of each stage that came, and last of all "total".
    std::vector<std::pair<std::string, double>> finish();

private:
    Observer* observer_;
    Stopwatch stage_;
    Stage current_ = Stage::read;
    double done_ = 0;
    std::map<Stage, double> seconds_;
};

}  // namespace isohalo
