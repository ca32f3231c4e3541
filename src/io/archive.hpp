// Carries values as bytes between the ranks of one job. One list of the values serves both ways.
#pragma once

#include <cstring>
#include <span>
#include <type_traits>
#include <vector>

#include "isohalo/error.hpp"

namespace isohalo::io {

class Archive {
public:
    /// An empty archive, which takes values in.
    Archive() = default;
    /// Gives the values of another archive back, in their order.
    explicit Archive(std::vector<std::byte> bytes) : bytes_(std::move(bytes)), unpacks_(true) {}

    [[nodiscard]] bool unpacks() const { return unpacks_; }
    [[nodiscard]] std::span<const std::byte> bytes() const { return bytes_; }

    /// Takes plain values, strings, vectors, and structs with a `carry(Archive&)`.
    template <class... Values>
    void operator()(Values&... values) {
        (carry(values), ...);
    }

private:
    template <class T>
    void carry(T& value) {
        if constexpr (std::is_trivially_copyable_v<T>) {
            carryBytes(&value, sizeof value);
        } else if constexpr (requires { value.resize(0); }) {
            std::size_t size = value.size();
            carry(size);
            value.resize(size);
            for (auto& element : value) carry(element);
        } else {
            value.carry(*this);
        }
    }

    void carryBytes(void* value, std::size_t size) {
        if (!unpacks_) bytes_.resize(next_ + size);
        if (size > bytes_.size() - next_) throw Error("the ranks do not run the same version of isohalo");
        std::memcpy(unpacks_ ? value : &bytes_[next_], unpacks_ ? &bytes_[next_] : value, size);
        next_ += size;
    }

    std::vector<std::byte> bytes_;
    std::size_t next_ = 0;
    bool unpacks_ = false;
};

}  // namespace isohalo::io
