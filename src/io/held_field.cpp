#include "io/held_field.hpp"

#include <algorithm>
#include <atomic>
#include <cstring>
#include <exception>

#include "io/pooled_bytes.hpp"

namespace isohalo::io {
namespace {

class HeldField : public Field {
public:
    HeldField(std::unique_ptr<Field> stored, int width, std::uint64_t first)
        : stored_(std::move(stored)),
          scalar_(stored_->packedScalar().value_or(Scalar::float64)),
          rowBytes_(width * sizeOf(scalar_)),
          first_(first) {}

    void hold(std::uint64_t count, const std::stop_token& stop) {
        try {
            bytes_ = pooledBytes(count * rowBytes_);
            while (held_ < count && !stop.stop_requested()) {
                const std::size_t rows = std::min<std::uint64_t>(kBlockRows, count - held_);
                stored_->readPacked(first_ + held_, rows, bytes_.get() + held_ * rowBytes_);
                held_ += rows;
            }
        } catch (const std::exception&) {
            release();
        }
        if (held_ == count) stored_->release();
    }

    void keepAsRead(std::uint64_t count) {
        bytes_ = pooledBytes(count * rowBytes_);
        held_ = unread_ = count;
    }

    StoredRows fetch(std::uint64_t first, std::size_t count) override {
        if (!holds(first, count)) return stored_->fetch(first, count);
        fill(first, count);
        return {
            {at(first), scalar_, static_cast<std::ptrdiff_t>(rowBytes_), static_cast<std::ptrdiff_t>(sizeOf(scalar_))}};
    }
    [[nodiscard]] std::optional<Scalar> packedScalar() const override { return scalar_; }
    void readPacked(std::uint64_t first, std::size_t count, std::byte* into) override {
        if (!holds(first, count)) return stored_->readPacked(first, count, into);
        fill(first, count);
        std::memcpy(into, at(first), count * rowBytes_);
    }
    void release() override {
        held_ = unread_ = 0;
        bytes_.reset();
        stored_->release();
    }

    [[nodiscard]] std::string place(std::uint64_t row) const override { return stored_->place(row); }
    [[nodiscard]] bool allowsParallelReads() const override { return stored_->allowsParallelReads(); }
    [[nodiscard]] std::uint64_t unpackedBytes(int readers) const override { return stored_->unpackedBytes(readers); }

private:
    [[nodiscard]] bool holds(std::uint64_t first, std::size_t count) const {
        return first >= first_ && first + count <= first_ + held_;
    }
    [[nodiscard]] std::byte* at(std::uint64_t row) const { return bytes_.get() + (row - first_) * rowBytes_; }
    void fill(std::uint64_t first, std::size_t count) {
        if (unread_ == 0) return;
        stored_->readPacked(first, count, at(first));
        unread_ -= count;
    }

    std::unique_ptr<Field> stored_;
    Scalar scalar_;
    std::size_t rowBytes_;
    std::uint64_t first_, held_ = 0;
    std::atomic<std::uint64_t> unread_ = 0;  ///< of the rows that are kept as they are read
    std::shared_ptr<std::byte> bytes_;
};

}  // namespace

void holdRows(std::unique_ptr<Field>& field, int width, std::uint64_t first, std::uint64_t count,
              const std::stop_token& stop) {
    auto held = std::make_unique<HeldField>(std::move(field), width, first);
    held->hold(count, stop);
    field = std::move(held);
}

void keepRowsAsRead(std::unique_ptr<Field>& field, int width, std::uint64_t first, std::uint64_t count) {
    auto held = std::make_unique<HeldField>(std::move(field), width, first);
    HeldField& placed = *held;
    field = std::move(held);
    placed.keepAsRead(count);
}

}  // namespace isohalo::io
