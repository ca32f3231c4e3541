#include "pipeline/stages.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace isohalo {
namespace {

struct StageFacts {
    const char* name;
    double doneBefore;  ///< the usual share of a job
};

StageFacts factsOf(Stage stage) {
    static constexpr std::array<StageFacts, 14> kFacts{{{"read", 0},
                                                        {"exchange", 0.05},
                                                        {"sort", 0.05},
                                                        {"neighbours", 0.1},
                                                        {"density", 0.25},
                                                        {"peaks", 0.25},
                                                        {"overlaps", 0.4},
                                                        {"fof", 0.5},
                                                        {"tree", 0.6},
                                                        {"members", 0.65},
                                                        {"subhalos", 0.7},
                                                        {"properties", 0.7},
                                                        {"spheres", 0.9},
                                                        {"write", 0}}};
    return kFacts.at(static_cast<std::size_t>(stage));
}

}  // namespace

void Stages::enter(Stage stage) {
    seconds_[current_] += stage_.lap();
    current_ = stage;
    done_ = std::max(done_, factsOf(stage).doneBefore);
    poll();
}

const char* Stages::current() const { return factsOf(current_).name; }

void Stages::poll() const {
    if (observer_ != nullptr) observer_->progress(current(), done_);
}

void Stages::notice(std::string_view message) const {
    if (observer_ != nullptr) observer_->notice(message);
}

std::vector<std::pair<std::string, double>> Stages::finish() {
    seconds_[current_] += stage_.lap();
    done_ = 1;
    poll();
    std::vector<std::pair<std::string, double>> all;
    double total = 0;
    for (const auto& [stage, seconds] : seconds_) total += all.emplace_back(factsOf(stage).name, seconds).second;
    all.emplace_back("total", total);
    return all;
}

}  // namespace isohalo
