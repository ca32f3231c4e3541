#include "isohalo/ranks.hpp"

#include <algorithm>
#include <cstring>

#include "ranks/gather.hpp"
#include "ranks/launcher.hpp"
#include "ranks/mpi_ranks.hpp"

namespace isohalo {
namespace {

class SingleRank final : public Ranks {
public:
    [[nodiscard]] int rank() const override { return 0; }
    [[nodiscard]] int size() const override { return 1; }
    [[nodiscard]] int localRank() const override { return 0; }
    [[nodiscard]] int localSize() const override { return 1; }

    std::vector<std::vector<std::byte>> allGather(std::span<const std::byte> bytes) override {
        std::vector<std::vector<std::byte>> all;
        all.emplace_back(bytes.begin(), bytes.end());
        return all;
    }

    void exchange(std::span<const Message> sends, std::span<const Message> receives) override {
        std::vector<Message> from;
        std::vector<Message> to;
        const auto hasBytes = [](const Message& message) { return !message.bytes.empty(); };
        std::copy_if(sends.begin(), sends.end(), std::back_inserter(from), hasBytes);
        std::copy_if(receives.begin(), receives.end(), std::back_inserter(to), hasBytes);
        const auto match = [](const Message& a, const Message& b) { return a.bytes.size() == b.bytes.size(); };
        if (!std::equal(from.begin(), from.end(), to.begin(), to.end(), match)) {
            throw Error("a rank's sends to itself do not match its receives");
        }
        for (std::size_t i = 0; i < from.size(); ++i) {
            std::memmove(to[i].bytes.data(), from[i].bytes.data(), from[i].bytes.size());
        }
    }

    bool fail(int /*exitCode*/) override { return true; }
};

}  // namespace

Ranks& singleRank() {
    static SingleRank alone;
    return alone;
}

std::unique_ptr<Ranks> joinRanks() {
    const Launch launch = detectLaunch();
    std::unique_ptr<Ranks> joined = launch.needsMpi ? joinMpiRanks(launch.leastSize) : nullptr;
    return joined ? std::move(joined) : std::make_unique<SingleRank>();
}

}  // namespace isohalo
