#include "catalogue/member_order.hpp"

#include <algorithm>

#include "isohalo/error.hpp"

namespace isohalo {
namespace {

/// A member as one table of the catalogue lists it. Sorted, the lists of /IDs and /Particles pair off.
struct Listing {
    std::int64_t group;
    std::int64_t subhalo;
    std::uint64_t id;
    std::uint64_t row;

    auto operator<=>(const Listing&) const = default;
};

std::vector<Listing> listingsOfIds(const Catalogue& catalogue) {
    const auto& ids = catalogue.values<std::uint64_t>("IDs/ID");
    const auto& groupLengths = catalogue.values<std::int64_t>("Group/GroupLen");
    const std::vector<std::int64_t> none;
    const bool hasSubhalos = catalogue.has("Subhalo/SubhaloLen");
    const auto& subhaloLengths = hasSubhalos ? catalogue.values<std::int64_t>("Subhalo/SubhaloLen") : none;
    const auto& hosts = hasSubhalos ? catalogue.values<std::int64_t>("Subhalo/SubhaloGroupNr") : none;

    std::vector<Listing> listings;
    listings.reserve(ids.size());
    std::int64_t subhalo = 0;
    for (std::int64_t group = 0; group < std::ssize(groupLengths); ++group) {
        const std::int64_t end = std::ssize(listings) + groupLengths[group];
        const auto list = [&](std::int64_t count, std::int64_t owner) {
            for (; count > 0; --count) listings.push_back({group, owner, ids.at(listings.size()), listings.size()});
        };
        for (; subhalo < std::ssize(hosts) && hosts[subhalo] == group; ++subhalo)
            list(subhaloLengths[subhalo], subhalo);
        list(end - std::ssize(listings), -1);
    }
    std::sort(listings.begin(), listings.end());
    return listings;
}

std::vector<Listing> listingsOfParticles(const Catalogue& catalogue) {
    const auto& ids = catalogue.values<std::uint64_t>("Particles/ID");
    const auto& groups = catalogue.values<std::int64_t>("Particles/Group");
    const auto* subhalos =
        catalogue.has("Particles/Subhalo") ? &catalogue.values<std::int64_t>("Particles/Subhalo") : nullptr;
    std::vector<Listing> listings;
    for (std::size_t row = 0; row < groups.size(); ++row) {
        if (groups[row] >= 0) listings.push_back({groups[row], subhalos ? (*subhalos)[row] : -1, ids[row], row});
    }
    std::sort(listings.begin(), listings.end());
    return listings;
}

/// The row of /Particles for each row of /IDs.
RowOrder particlesOfIds(const Catalogue& catalogue) {
    const std::vector<Listing> slots = listingsOfIds(catalogue);
    const std::vector<Listing> particles = listingsOfParticles(catalogue);
    const auto isSameMember = [](const Listing& a, const Listing& b) {
        return a.group == b.group && a.subhalo == b.subhalo && a.id == b.id;
    };
    if (!std::ranges::equal(slots, particles, isSameMember)) throw Error("/IDs and /Particles list different members");
    RowOrder rows(slots.size());
    for (std::size_t i = 0; i < slots.size(); ++i) rows[slots[i].row] = particles[i].row;
    return rows;
}

}  // namespace

std::array<RowOrder, kMaxTypes> memberOrder(const Catalogue& catalogue, const SnapshotInfo& info) {
    std::array<RowOrder, kMaxTypes> order;
    for (int type = 0; type < kMaxTypes; ++type) order[type].reserve(info.counts[type]);
    const auto place = [&](std::uint64_t row) {
        int type = 0;
        for (; row >= info.counts.at(type); ++type) row -= info.counts[type];
        order[type].push_back(row);
    };
    for (const std::uint64_t row : particlesOfIds(catalogue)) place(row);
    const auto& groups = catalogue.values<std::int64_t>("Particles/Group");
    for (std::size_t row = 0; row < groups.size(); ++row) {
        if (groups[row] < 0) place(row);
    }
    return order;
}

}  // namespace isohalo
