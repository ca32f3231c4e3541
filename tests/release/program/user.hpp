// The user's own classes, each with just the functions that version 0.1.0 asks for, and the means to check.
#pragma once

#include <sys/socket.h>
#include <isohalo/catalogue.hpp>
#include <isohalo/error.hpp>
#include <isohalo/options.hpp>
#include <isohalo/ranks.hpp>
#include <isohalo/snapshot.hpp>

#include <algorithm>
#include <cmath>
#include <stdexcept>

// Structs are filled by position, and later versions add members at their ends.
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"

#define CHECK(...) check(__VA_ARGS__, __FILE__, __LINE__)

namespace isohalo::user {

inline void check(bool holds, const std::string& file, int line) {
    if (!holds) throw std::logic_error(file + ":" + std::to_string(line) + " does not hold");
}

inline bool near(double found, double expected) { return std::abs(found / expected - 1) < 1e-6; }

template <class Exception, class Function>
bool throws(Function f) {
    try {
        f();
    } catch (const Exception&) {
        return true;
    }
    return false;
}

void checkDeclarations();

/// Two cubic lattices at rest in a box of 10, of 125 particles about x = 2.5 and of 64 about x = 7.5, and one particle
/// alone. Each has a mass of 2, and IDs run from 1000.
class Cubes : public Snapshot {
public:
    static constexpr std::size_t kCount = 190;

    Cubes() {
        for (const auto& [side, centre] : {std::pair{5, 2.5}, {4, 7.5}, {1, 5.5}}) {
            for (int i = 0; i < side * side * side; ++i) {
                for (const int step : {i % side, i / side % side, i / side / side}) {
                    positions.push_back(centre + (step - (side - 1) / 2.0) / 64);
                }
            }
        }
        info_.counts[1] = kCount;
        info_.typeMass[1] = 2;
        info_.hasVelocities = true;
        info_.boxSize = 10;
        info_.softening = 0.01;
    }

    [[nodiscard]] const SnapshotInfo& info() const override { return info_; }

    void read(int type, std::uint64_t first, std::size_t count, const ParticleChunk& into) override {
        CHECK(count == 0 || (type == 1 && first + count <= kCount));
        for (std::size_t i = 0; i < count; ++i) {
            for (std::size_t k = 3 * i; k < 3 * i + 3; ++k) {
                if (!into.positions.empty()) into.positions[k] = positions[3 * first + k];
                if (!into.velocities.empty()) into.velocities[k] = 0;
            }
            if (!into.ids.empty()) into.ids[i] = 1000 + first + i;
            if (!into.masses.empty()) into.masses[i] = 2;
        }
    }

    std::vector<double> positions;

private:
    SnapshotInfo info_;
};

class ParallelCubes : public Cubes {
public:
    [[nodiscard]] bool allowsParallelReads() const override { return true; }
};

/// Keeps a copy of what it is given, and the rows that each column was promised.
class Sink : public CatalogueSink {
public:
    void setAttribute(const std::string& group, const std::string& name, Attribute value) override {
        kept.setAttribute(group, name, std::move(value));
    }
    void append(Column piece, std::uint64_t totalRows) override {
        promised[piece.name] = totalRows;
        kept.append(std::move(piece), totalRows);
    }

    Catalogue kept;
    std::map<std::string, std::uint64_t> promised;
};

class ViewSink : public Sink {
public:
    void appendView(const ColumnView& piece, std::uint64_t totalRows) override {
        ++views;
        CatalogueSink::appendView(piece, totalRows);
    }

    int views = 0;
};

class Listener : public Observer {
public:
    struct Stop : std::exception {};

    void notice(std::string_view message) override { notices.emplace_back(message); }
    void progress(std::string_view stage, double fraction) override {
        CHECK(!stage.empty() && fraction >= 0 && fraction <= 1);
        if (stops) throw Stop();
        fractions.push_back(fraction);
    }

    bool stops = false;
    std::vector<std::string> notices;
    std::vector<double> fractions;
};

/// One of two processes at the ends of a socket pair.
class TwoRanks : public Ranks {
public:
    TwoRanks(int rank, int socket) : rank_(rank), socket_(socket) {}

    [[nodiscard]] int rank() const override { return rank_; }
    [[nodiscard]] int size() const override { return 2; }
    [[nodiscard]] int localRank() const override { return rank_; }
    [[nodiscard]] int localSize() const override { return 2; }

    std::vector<std::vector<std::byte>> allGather(std::span<const std::byte> bytes) override {
        std::vector<std::vector<std::byte>> all(2, {bytes.begin(), bytes.end()});
        all[1 - rank_] = trade(bytes);
        return all;
    }

    void exchange(std::span<const Message> sends, std::span<const Message> receives) override {
        std::array<std::vector<std::byte>, 2> byPeer;
        for (const Message& each : sends) {
            byPeer.at(each.peer).insert(byPeer.at(each.peer).end(), each.bytes.begin(), each.bytes.end());
        }
        byPeer.at(1 - rank_) = trade(byPeer.at(1 - rank_));
        std::array<std::size_t, 2> taken{};
        for (const Message& each : receives) {
            std::copy_n(byPeer.at(each.peer).data() + taken.at(each.peer), each.bytes.size(), each.bytes.begin());
            taken.at(each.peer) += each.bytes.size();
        }
    }

    bool fail(int /*exitCode*/) override { return shutdown(socket_, SHUT_RDWR) == 0; }

private:
    /// The first rank speaks first, so that neither waits on a full socket.
    [[nodiscard]] std::vector<std::byte> trade(std::span<const std::byte> mine) const {
        std::vector<std::byte> theirs;
        for (const int speaker : {0, 1}) {
            std::size_t size = mine.size();
            if (speaker == rank_) {
                send(socket_, &size, sizeof size, MSG_NOSIGNAL);
                send(socket_, mine.data(), size, MSG_NOSIGNAL);
                continue;
            }
            if (recv(socket_, &size, sizeof size, MSG_WAITALL) <= 0) throw FailedElsewhere(1);
            theirs.resize(size);
            if (size > 0) recv(socket_, theirs.data(), size, MSG_WAITALL);
        }
        return theirs;
    }

    int rank_;
    int socket_;
};

}  // namespace isohalo::user
