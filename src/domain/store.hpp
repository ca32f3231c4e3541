// Arrays that wait between passes: in the back end's memory, on the host or on disk. A pass cannot tell which.
#pragma once

#include <filesystem>
#include <utility>

#include "backend/backend.hpp"
#include "backend/devices.hpp"
#include "domain/plan.hpp"

namespace isohalo {
class ScratchFile;
}

namespace isohalo::BACKEND {

/// Bytes outside the back end's memory.
class Block {
public:
    virtual ~Block() = default;
    virtual void copyTo(void* to, std::size_t first, std::size_t bytes) const = 0;
};

template <class T>
class Stored {
public:
    Stored() = default;
    explicit Stored(Buffer<T> values) : resident_(std::move(values)), size_(resident_.size()) {}
    Stored(std::shared_ptr<const Block> block, std::size_t size) : away_(std::move(block)), size_(size) {}

    [[nodiscard]] std::size_t size() const { return size_; }
    /// The result may be the stored array itself, so it must not be changed.
    [[nodiscard]] Buffer<T> load() const {
        if (!away_) return resident_;
        Buffer<T> values(size_);
        copyTo(values, 0);
        return values;
    }
    /// Loads the array, and leaves this empty.
    Buffer<T> take() { return std::exchange(*this, {}).load(); }

    /// Fills `into` with the values from `first` on.
    void copyTo(const Buffer<T>& into, std::size_t first) const {
        if (into.empty()) return;
        if (away_) {
            away_->copyTo(into.data(), first * sizeof(T), into.bytes());
        } else {
            copyWithin(into.data(), resident_.data() + first, into.bytes());
        }
    }

private:
    Buffer<T> resident_;
    std::shared_ptr<const Block> away_;
    std::size_t size_ = 0;
};

/// An array for each page of a rank.
template <class T>
using Paged = std::vector<Stored<T>>;

/// An array in the host's memory that a Store can take over.
template <class T>
struct HostArray {
    HostArray() = default;
    explicit HostArray(std::size_t count)
        : memory(count > 0 ? cpu::allocate((count + 32) * sizeof(T)) : nullptr), size(count) {}
    [[nodiscard]] T* data() const { return static_cast<T*>(memory.get()); }

    std::shared_ptr<void> memory;
    std::size_t size = 0;
};

class Store {
public:
    Store(Tier tier, const std::filesystem::path& scratch);

    template <class T>
    [[nodiscard]] Stored<T> keep(const Buffer<T>& values) const {
        if (tier_ == Tier::backend || values.empty()) return Stored<T>(values);
        return {putAway(values.template as<u8>()), values.size()};
    }

    /// An array from the host reaches a GPU only when loaded.
    template <class T>
    [[nodiscard]] Stored<T> keep(const HostArray<T>& values) const {
        if (values.size == 0) return {};
        return {putAway(values.memory, values.size * sizeof(T)), values.size};
    }

    /// What is kept from now on belongs to `page`. Starts loading what belongs to the next.
    void turnTo(Index page);

private:
    [[nodiscard]] std::shared_ptr<const Block> putAway(const Buffer<u8>& bytes) const;
    [[nodiscard]] std::shared_ptr<const Block> putAway(std::shared_ptr<void> host, std::size_t bytes) const;

    Tier tier_;
    std::shared_ptr<ScratchFile> file_;
    Index page_ = 0;
};

}  // namespace isohalo::BACKEND
