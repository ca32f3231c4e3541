#include "pipeline/shell_queries.hpp"

#include <numeric>

#include "properties/profile.hpp"

namespace isohalo::BACKEND {
namespace {

std::vector<int> withWind(std::vector<int> types, bool hasWind) {
    if (hasWind && std::ranges::count(types, field::Type::kStar) > 0 && types.front() != 0) types.push_back(0);
    return types;
}

Buffer<Index> setsOfKeys(const Buffer<u64>& keys) {
    return tabulate<Index>(keys.size(),
                           [key = keys.data()] DEVICE(Index i) { return static_cast<Index>(key[i] >> 32); });
}

}  // namespace

ShellQueries::ShellQueries(Job& job, u64 mostListed, bool willGather)
    : job_(job),
      domain_(job.domain),
      mostListed_(mostListed),
      masses_(job.domain.pages()),
      types_{withWind(job.primaryTypes, job.request.setup.info.hasWind),
             withWind(job.secondaryTypes, job.request.setup.info.hasWind)} {
    const auto takeMasses = [&](StoredParticles& particles, bool typesDiffer) {
        RunningMasses running;
        if (typesDiffer) running.types = domain_.store.keep(particles.inCurveOrder<field::Type>());
        const Buffer<double> masses = particles.get<field::Mass>().load();
        const Buffer<Index> order = masses.empty() ? Buffer<Index>() : particles.order.load();
        if (!willGather) {
            particles.get<field::Mass>() = {};
            particles.get<field::Type>() = {};
            particles.order = {};
        }
        if (masses.empty()) return running;
        running.coarse = domain_.store.keep(runningSum(masses, order, job.physics.greatestMass, false));
        running.fine = domain_.store.keep(runningSum(masses, order, job.physics.greatestMass, true));
        return running;
    };
    domain_.forEachPage([&](Index page) {
        masses_[page] = {takeMasses(job.primaries[page], types_[0].size() > 1),
                         takeMasses(job.secondaries[page], types_[1].size() > 1)};
    });
}

void ShellQueries::address(const ShellQuery& query, Index box, Index set, ByRank& byRank) {
    constexpr u64 kInsidePerOnSurface = 8;
    const auto work = static_cast<Index>(std::min<u64>(query.count + query.inside / kInsidePerOnSurface, kNone));
    Index parts = 0;
    PartRequest* last = nullptr;
    domain_.regions.forEachTouched({query.shell.centre, bitCast<float>(query.shell.end)}, [&](Index part) {
        std::vector<PartRequest>& requests = byRank[part / domain_.pages()];
        last = &requests.emplace_back(PartRequest{query.shell, part % domain_.pages(), box, set, work, kNone});
        ++parts;
    });
    if (parts == 1) last->count = query.count;
    requestCount_ += parts;
}

ShellQueries::ByRank ShellQueries::send(std::span<const HostVector<ShellQuery>> boxes) {
    ByRank leaving(domain_.ranks.size());
    for (Index box = 0; box < boxes.size(); ++box) {
        for (Index set = 0; set < boxes[box].size(); ++set) {
            if (boxes[box][set].shell.end > 0) address(boxes[box][set], domain_.partOf(box), set, leaving);
        }
    }
    return domain_.allToAll(std::move(leaving));
}

std::vector<ShellQueries::Requests> ShellQueries::byPage(const ByRank& arrived) const {
    std::vector<Requests> pages(domain_.pages());
    for (const std::vector<PartRequest>& requests : arrived) {
        for (const PartRequest& request : requests) pages[request.page].push_back(&request);
    }
    return pages;
}

ShellQueries::Trees ShellQueries::load(Index page) const {
    const auto weighed = [](const StoredParticles& particles, const RunningMasses& masses) {
        return WeighedTree{particles.tree(), particles.owned, masses.coarse.load(), masses.fine.load()};
    };
    return {weighed(job_.primaries[page], masses_[page][0]), weighed(job_.secondaries[page], masses_[page][1])};
}

HostVector<ShellSums> ShellQueries::sum(std::span<const WeighedTree> trees, const Requests& requests) {
    if (requests.empty()) return {};
    HostVector<ShellTask> tasks;
    tasks.reserve(requests.size());
    for (Index i = 0; i < requests.size(); ++i) appendShares(tasks, {requests[i]->shell, i, 0}, requests[i]->work);
    const Buffer<ShellTask> onDevice = upload(tasks);
    const Buffer<ShellSums> sums = filled<ShellSums>(requests.size(), 0);
    for (const WeighedTree& tree : trees) sumShells(tree, onDevice, sums);
    return downloadLong(sums);
}

/// Each query has `kinds` tallies, to which sumPage(page, its requests, take) adds.
HostVector<Tally> ShellQueries::tally(const HostVector<ShellQuery>& queries, Index kinds,
                                      const std::function<void(Index, const Requests&, const TakeSums&)>& sumPage) {
    struct Answer {
        Index query, kind;
        ShellSums sums;
    };
    const ByRank arrived = send({&queries, 1});
    const std::vector<Requests> requests = byPage(arrived);
    std::vector<std::vector<Answer>> answers(domain_.ranks.size());
    const TakeSums take = [&](const PartRequest& request, Index kind, const ShellSums& sums) {
        if (sums.count > 0) answers[request.box / domain_.pages()].push_back({request.set, kind, sums});
    };
    domain_.forEachPage([&](Index page) {
        if (!requests[page].empty()) sumPage(page, requests[page], take);
    });
    HostVector<Tally> tallies(queries.size() * kinds, Tally());
    for (const std::vector<Answer>& ofRank : domain_.allToAll(std::move(answers))) {
        for (const Answer& answer : ofRank) tallies[std::size_t{answer.query} * kinds + answer.kind].add(answer.sums);
    }
    return tallies;
}

HostVector<Tally> ShellQueries::count(const HostVector<ShellQuery>& queries) {
    return tally(queries, 1, [&](Index page, const Requests& requests, const TakeSums& take) {
        const HostVector<ShellSums> sums = sum(load(page), requests);
        for (std::size_t i = 0; i < sums.size(); ++i) take(*requests[i], 0, sums[i]);
    });
}

HostVector<MassByType> ShellQueries::weighByType(const HostVector<ShellQuery>& queries) {
    const bool massesDiffer = job_.fields.get<field::Mass>();
    const auto sumPage = [&](Index page, const Requests& requests, const TakeSums& take) {
        const Trees trees = load(page);
        for (std::size_t side = 0; side < trees.size(); ++side) {
            if (trees[side].count == 0) continue;
            const Buffer<u8> types = masses_[page][side].types.load();
            for (const int type : types_[side]) {
                const WeighedTree tree = types.empty() ? trees[side] : onlyOfType(trees[side], types, type);
                HostVector<ShellSums> sums = sum({&tree, 1}, requests);
                for (std::size_t i = 0; i < sums.size(); ++i) {
                    if (!massesDiffer && !types.empty()) sums[i].count = sums[i].coarse;
                    take(*requests[i], type, sums[i]);
                }
            }
        }
    };
    const HostVector<Tally> tallies = tally(queries, kMaxTypes, sumPage);
    return tabulateOnHost<MassByType>(queries.size(), [&](std::size_t query) {
        MassByType masses{};
        for (int type = 0; type < kMaxTypes; ++type)
            masses[type] = tallies[query * kMaxTypes + type].mass(massesDiffer);
        return masses;
    });
}

/// Leaves out the shells beyond `most` particles, but never the first.
ShellQueries::Listing ShellQueries::planListing(const Requests& requests, const HostVector<Index>& counts,
                                                u64 most) const {
    Listing listing{{}, {}, std::vector<Index>(domain_.parts() + 1)};
    Index total = 0;
    for (std::size_t i = 0; i < requests.size(); ++i) {  // they ascend by box
        const PartRequest& request = *requests[i];
        if (counts[i] == 0 || (total > 0 && u64{total} + counts[i] > most)) continue;
        appendShares(listing.tasks, {request.shell, static_cast<Index>(listing.cursors.size()), request.set},
                     request.work);
        listing.cursors.push_back(total);
        total += counts[i];
        listing.start[request.box + 1] += counts[i];
    }
    std::partial_sum(listing.start.begin(), listing.start.end(), listing.start.begin());
    return listing;
}

void ShellQueries::answer(Index page, const Requests& requests, ListedShells& listed) const {
    const Trees trees = load(page);
    Requests uncounted;
    std::ranges::copy_if(requests, std::back_inserter(uncounted), [](auto* one) { return one->count == kNone; });
    const HostVector<ShellSums> sums = sum(trees, uncounted);
    HostVector<Index> counts;
    const ShellSums* nextSums = sums.data();
    for (const PartRequest* request : requests)
        counts.push_back(request->count != kNone ? request->count : static_cast<Index>(nextSums++->count));

    const Listing listing = planListing(requests, counts, mostListed_);
    const Index total = listing.start.back();
    if (total == 0) return;
    const ShellList list{upload(listing.cursors), Buffer<u64>(total),
                         Buffer<double>(job_.fields.get<field::Mass>() ? total : 0)};
    const Buffer<ShellTask> onDevice = upload(listing.tasks);
    for (const WeighedTree& tree : trees) listShells(tree, onDevice, list);
    listed.keys.send(list.keys, listing.start);
    listed.masses.send(list.masses, listing.start);
}

ListedShells ShellQueries::list(const std::vector<HostVector<ShellQuery>>& boxes) {
    const ByRank arrived = send(boxes);
    const std::vector<Requests> requests = byPage(arrived);
    ListedShells listed{Exchange<u64>(domain_), Exchange<double>(domain_)};
    domain_.forEachPage([&](Index page) {
        if (!requests[page].empty()) answer(page, requests[page], listed);
    });
    deliver({&listed.keys, &listed.masses});
    return listed;
}

void ShellQueries::sendParticles(const StoredParticles& particles, const Requests& requests, u64 most,
                                 MemberExchange& exchange) const {
    if (particles.owned == 0 || requests.empty()) return;
    const WeighedTree tree{particles.tree(), particles.owned, {}, {}};
    const HostVector<ShellSums> sums = sum({&tree, 1}, requests);
    const Listing listing = planListing(
        requests, tabulateOnHost<Index>(sums.size(), [&](Index i) { return static_cast<Index>(sums[i].count); }), most);
    const Index total = listing.start.back();
    if (total == 0) return;
    ShellList list{upload(listing.cursors), Buffer<u64>(total), {}, Buffer<Index>(total)};
    listShells(tree, upload(listing.tasks), list);
    exchange.get<label::Set>().send(setsOfKeys(std::exchange(list.keys, {})), listing.start);
    const Buffer<Index> ofFields = particles.placesOfFields(list.places);
    field::All::forEach([&]<class Field>(Field field) {
        if (particles.get(field).size() == 0) return;
        const Buffer<Index>& places = Field::kIsCoordinate ? list.places : ofFields;
        exchange.get(field).send(BACKEND::gather(particles.get(field).load(), places), listing.start);
    });
}

MemberExchange ShellQueries::gather(const std::vector<HostVector<ShellQuery>>& boxes, u64 most) {
    const ByRank arrived = send(boxes);
    const std::vector<Requests> requests = byPage(arrived);
    MemberExchange exchange(domain_, domain_.pages());
    domain_.forEachPage([&](Index page) {
        sendParticles(job_.primaries[page], requests[page], most, exchange);
        sendParticles(job_.secondaries[page], requests[page], most, exchange);
    });
    exchange.deliver();
    return exchange;
}

}  // namespace isohalo::BACKEND
