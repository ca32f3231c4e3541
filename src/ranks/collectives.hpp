#pragma once

#include <vector>

#include "core/portable.hpp"
#include "ranks/gather.hpp"

namespace isohalo {

/// Names an item of one rank, such as a fragment of a group, for all ranks.
HOST_DEVICE inline u64 addressOf(int rank, Index index) { return u64{static_cast<u32>(rank)} << 32 | index; }
inline int rankAt(u64 address) { return static_cast<int>(address >> 32); }
inline Index indexAt(u64 address) { return static_cast<Index>(address); }

/// A job's collective calls on lists in the host's memory, and what they have cost.
struct Collectives {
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

    /// Takes each question to the rank of its address `to`, and returns the answers in the questions' order. A rank
    /// calls hear(question) for all that came to it, before it calls answer(question) for any.
    template <class Question, class Hear, class Answer>
    auto ask(const std::vector<Question>& questions, Hear hear, Answer answer) {
        using Reply = decltype(answer(questions.front()));
        std::vector<std::vector<Question>> byRank(ranks.size());
        for (const Question& question : questions) byRank[rankAt(question.to)].push_back(question);
        byRank = allToAll(std::move(byRank));
        for (const std::vector<Question>& heard : byRank) std::ranges::for_each(heard, hear);
        std::vector<std::vector<Reply>> replies(ranks.size());
        for (int peer = 0; peer < ranks.size(); ++peer) {
            for (const Question& question : byRank[peer]) replies[peer].push_back(answer(question));
        }
        replies = allToAll(std::move(replies));
        std::vector<std::size_t> next(ranks.size());
        std::vector<Reply> inOrder;
        inOrder.reserve(questions.size());
        for (const Question& question : questions)
            inOrder.push_back(replies[rankAt(question.to)][next[rankAt(question.to)]++]);
        return inOrder;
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
    u64 rounds = 0;
    u64 gatheredBytes = 0;  ///< sent from the host, beside what a Transport counts
};

}  // namespace isohalo
