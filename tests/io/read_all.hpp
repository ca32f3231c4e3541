#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "isohalo/snapshot.hpp"

namespace isohalo::test {

/// One particle as the finder gets it. tests/io/snapshot_files.py has the same layout.
struct ParticleRecord {
    std::uint64_t type;
    std::uint64_t id;
    double mass;
    std::array<double, 3> position;
    std::array<double, 3> velocity;
};

/// Every particle in input order. The chunks are read from last to first, as no reader may depend on their order.
inline std::vector<ParticleRecord> readAll(Snapshot& snapshot, std::size_t chunk) {
    std::vector<ParticleRecord> records(snapshot.info().particleCount());
    std::vector<double> x(3 * chunk);
    std::vector<float> v(3 * chunk);
    std::vector<std::uint64_t> ids(chunk);
    std::vector<double> masses(chunk);
    auto next = records.rbegin();
    for (int type = kMaxTypes - 1; type >= 0; --type) {
        for (std::uint64_t first = snapshot.info().counts.at(type); first > 0;) {
            const std::size_t count = std::min<std::uint64_t>(chunk, first);
            first -= count;
            snapshot.read(type, first, count, {x, v, ids, masses});
            for (std::size_t i = count; i-- > 0;) {
                *next++ = {static_cast<std::uint64_t>(type),
                           ids[i],
                           masses[i],
                           {x[3 * i], x[3 * i + 1], x[3 * i + 2]},
                           {v[3 * i], v[3 * i + 1], v[3 * i + 2]}};
            }
        }
    }
    return records;
}

}  // namespace isohalo::test
