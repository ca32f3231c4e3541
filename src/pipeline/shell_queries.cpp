#include "pipeline/shell_queries.hpp"

#include <numeric>

#include "properties/profile.hpp"

namespace isohalo::BACKEND {

ShellQueries::ShellQueries(Job& job, u64 mostListed)
    : job_(job), domain_(job.domain), mostListed_(mostListed), masses_(job.domain.pages()) {
    const auto takeMasses = [&](StoredParticles& particles) {
        const Buffer<double> masses = particles.get<field::Mass>().take();
        const Buffer<Index> order = particles.order.take();
        const auto sums = [&](bool isFine) {
            return domain_.store.keep(runningSum(masses, order, job.physics.greatestMass, isFine));
        };
        return masses.empty() ? RunningMasses() : RunningMasses{sums(false), sums(true)};
    };
    if (!job.fields.get<field::Mass>()) return;
    domain_.forEachPage([&](Index page) {
        masses_[page] = {takeMasses(job.primaries[page]), takeMasses(job.secondaries[page])};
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

HostVector<ShellSums> ShellQueries::sum(const Trees& trees, const Requests& requests) {
    if (requests.empty()) return {};
    HostVector<ShellTask> tasks;
    tasks.reserve(requests.size());
    for (Index i = 0; i < requests.size(); ++i) appendShares(tasks, {requests[i]->shell, i, 0}, requests[i]->work);
    const Buffer<ShellTask> onDevice = upload(tasks);
    const Buffer<ShellSums> sums = filled<ShellSums>(requests.size(), 0);
    for (const WeighedTree& tree : trees) sumShells(tree, onDevice, sums);
    return downloadLong(sums);
}

HostVector<Tally> ShellQueries::count(const HostVector<ShellQuery>& queries) {
    struct Answer {
        Index query;
        ShellSums sums;
    };
    ByRank leaving(domain_.ranks.size());
    for (Index i = 0; i < queries.size(); ++i) address(queries[i], domain_.partOf(0), i, leaving);
    const ByRank arrived = domain_.allToAll(std::move(leaving));
    const std::vector<Requests> requests = byPage(arrived);
    std::vector<std::vector<Answer>> answers(domain_.ranks.size());
    domain_.forEachPage([&](Index page) {
        if (requests[page].empty()) return;
        const HostVector<ShellSums> sums = sum(load(page), requests[page]);
        for (std::size_t i = 0; i < sums.size(); ++i) {
            const PartRequest& request = *requests[page][i];
            if (sums[i].count > 0) answers[request.box / domain_.pages()].push_back({request.set, sums[i]});
        }
    });
    HostVector<Tally> tallies(queries.size(), Tally());
    for (const std::vector<Answer>& ofRank : domain_.allToAll(std::move(answers))) {
        for (const Answer& answer : ofRank) tallies[answer.query].add(answer.sums);
    }
    return tallies;
}

void ShellQueries::answer(Index page, const Requests& requests, ListedShells& listed) const {
    const Trees trees = load(page);
    Requests uncounted;
    std::ranges::copy_if(requests, std::back_inserter(uncounted), [](auto* one) { return one->count == kNone; });
    const HostVector<ShellSums> sums = sum(trees, uncounted);

    HostVector<ShellTask> tasks;
    HostVector<Index> cursors;
    std::vector<Index> start(domain_.parts() + 1);
    Index total = 0;
    const ShellSums* nextSums = sums.data();
    for (const PartRequest* request : requests) {  // they ascend by box
        const u64 count = request->count != kNone ? request->count : nextSums++->count;
        if (count == 0 || total + count > mostListed_) continue;
        appendShares(tasks, {request->shell, static_cast<Index>(cursors.size()), request->set}, request->work);
        cursors.push_back(total);
        total += count;
        start[request->box + 1] += count;
    }
    if (total == 0) return;
    std::partial_sum(start.begin(), start.end(), start.begin());
    const ShellList list{upload(cursors), Buffer<u64>(total),
                         Buffer<double>(job_.fields.get<field::Mass>() ? total : 0)};
    const Buffer<ShellTask> onDevice = upload(tasks);
    for (const WeighedTree& tree : trees) listShells(tree, onDevice, list);
    listed.keys.send(list.keys, start);
    listed.masses.send(list.masses, start);
}

ListedShells ShellQueries::list(const std::vector<HostVector<ShellQuery>>& boxes) {
    ByRank leaving(domain_.ranks.size());
    for (Index box = 0; box < boxes.size(); ++box) {
        for (Index set = 0; set < boxes[box].size(); ++set) address(boxes[box][set], domain_.partOf(box), set, leaving);
    }
    const ByRank arrived = domain_.allToAll(std::move(leaving));
    const std::vector<Requests> requests = byPage(arrived);
    ListedShells listed{Exchange<u64>(domain_), Exchange<double>(domain_)};
    domain_.forEachPage([&](Index page) {
        if (!requests[page].empty()) answer(page, requests[page], listed);
    });
    deliver({&listed.keys, &listed.masses});
    return listed;
}

}  // namespace isohalo::BACKEND
