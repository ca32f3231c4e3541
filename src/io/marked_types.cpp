// Particle types that a file marks in other quantities, such as the sign of a time of birth.
#include <utility>

#include "io/field.hpp"

namespace isohalo::io {
namespace {

class MarkedTypeField : public Field {
public:
    MarkedTypeField(std::vector<std::unique_ptr<Field>> marks, std::function<int(const double*)> typeOf)
        : marks_(std::move(marks)), typeOf_(std::move(typeOf)) {}

    StoredRows fetch(std::uint64_t first, std::size_t count) override {
        thread_local std::vector<std::uint8_t> types;
        std::vector<double> columns(marks_.size() * count);
        // A mark need not be finite: what it means is for typeOf to say.
        for (std::size_t k = 0; k < marks_.size(); ++k)
            widen(marks_[k]->fetch(first, count), count, 1, 1, &columns[k * count]);
        std::vector<double> row(marks_.size());
        types.resize(count);
        for (std::size_t i = 0; i < count; ++i) {
            for (std::size_t k = 0; k < row.size(); ++k) row[k] = columns[k * count + i];
            types[i] = static_cast<std::uint8_t>(typeOf_(row.data()));
        }
        return {packed(types)};
    }
    [[nodiscard]] std::string place(std::uint64_t row) const override { return marks_.front()->place(row); }
    [[nodiscard]] bool allowsParallelReads() const override { return marks_.front()->allowsParallelReads(); }

private:
    std::vector<std::unique_ptr<Field>> marks_;
    std::function<int(const double*)> typeOf_;
};

}  // namespace

std::unique_ptr<Field> typesFrom(std::vector<std::unique_ptr<Field>> marks, std::function<int(const double*)> typeOf) {
    return std::make_unique<MarkedTypeField>(std::move(marks), std::move(typeOf));
}

}  // namespace isohalo::io
