// A job is cut into parts: ranges of the curve, a few pages of them to each rank. With one part, nothing moves.
#pragma once

#include <functional>

#include "domain/store.hpp"
#include "ranks/transport.hpp"

namespace isohalo::BACKEND {

struct Domain {
    Domain(Ranks& members, const Plan& memory, const std::filesystem::path& scratch)
        : ranks(members), transport(members), plan(memory), store(memory.tier, scratch) {}

    [[nodiscard]] Index pages() const { return plan.pages; }
    [[nodiscard]] Index parts() const { return pages() * ranks.size(); }
    [[nodiscard]] Index partOf(Index page) const { return pages() * ranks.rank() + page; }

    template <class Function>
    void forEachPage(Function f) {
        for (Index page = 0; page < pages(); ++page) {
            store.turnTo(page);
            f(page);
            if (betweenPages) betweenPages();
        }
    }

    /// Keeps the array that f(page) gives for each page.
    template <class T, class Function>
    Paged<T> keepEach(Function f) {
        Paged<T> kept;
        forEachPage([&](Index page) { kept.push_back(store.keep<T>(f(page))); });
        return kept;
    }

    /// One value of a fixed size from each rank.
    template <class T>
    std::vector<T> allGather(const T& value) {
        return replicate(std::vector<T>{value});
    }

    /// Sends byRank[r] to rank r, from the host's memory. Returns what each rank sent here.
    template <class T>
    std::vector<std::vector<T>> allToAll(std::vector<std::vector<T>> byRank) {
        if (ranks.size() == 1) return byRank;
        std::vector<u64> leaving, coming(ranks.size());
        for (const std::vector<T>& values : byRank) leaving.push_back(values.size());
        std::vector<std::vector<T>> arrived(ranks.size());
        std::vector<Ranks::Message> sends, receives;
        for (int peer = 0; peer < ranks.size(); ++peer) {
            sends.push_back(message(peer, &leaving[peer], 1));
            receives.push_back(message(peer, &coming[peer], 1));
        }
        ranks.exchange(sends, receives);
        for (int peer = 0; peer < ranks.size(); ++peer) {
            arrived[peer].resize(coming[peer]);
            sends[peer] = message(peer, byRank[peer].data(), leaving[peer]);
            receives[peer] = message(peer, arrived[peer].data(), coming[peer]);
            if (peer != ranks.rank()) gatheredBytes += sizeof(u64) + sends[peer].bytes.size();
        }
        ranks.exchange(sends, receives);
        ++rounds;
        return arrived;
    }

    /// All ranks' values, in rank order, on every rank. That grows with the snapshot, so it is for --halo-tree whole
    /// alone.
    template <class T, class Allocator>
    std::vector<T, Allocator> replicate(std::vector<T, Allocator> values) {
        if (ranks.size() == 1) return values;
        ++rounds;
        gatheredBytes += values.size() * sizeof(T) * (ranks.size() - 1);
        return gatherAll(ranks, values);
    }

    Ranks& ranks;
    Transport transport;
    Plan plan;
    Store store;
    std::function<void()> betweenPages;
    u64 rounds = 0;
    u64 gatheredBytes = 0;  ///< sent from the host, beside what `transport` counts
};

}  // namespace isohalo::BACKEND
