#pragma once

#include <memory>
#include <utility>

#include "isohalo/ranks.hpp"

namespace isohalo {

/// While it lives, this thread's searches on these ranks share what is slow to set up. All ranks must have one, or
/// none.
class SearchSeries {
public:
    explicit SearchSeries(const Ranks& ranks) : ranks_(ranks), outer_(std::exchange(innermost(), this)) {}
    SearchSeries(const SearchSeries&) = delete;
    SearchSeries& operator=(const SearchSeries&) = delete;
    ~SearchSeries() {
        innermost() = outer_;
        link.reset();
        if (trimMemory != nullptr) trimMemory();
    }

    /// Null outside a series.
    static SearchSeries* on(const Ranks& ranks) {
        return innermost() != nullptr && &innermost()->ranks_ == &ranks ? innermost() : nullptr;
    }

    bool isConnected = false;
    std::shared_ptr<void> link;      ///< between the GPUs; null where they exchange through MPI
    void (*trimMemory)() = nullptr;  ///< set by a search that has left its pooled memory to the next

private:
    static SearchSeries*& innermost() {
        thread_local SearchSeries* series = nullptr;
        return series;
    }

    const Ranks& ranks_;
    SearchSeries* outer_;
};

}  // namespace isohalo
