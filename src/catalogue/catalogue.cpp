#include "isohalo/catalogue.hpp"

#include <fmt/core.h>

#include "isohalo/error.hpp"

namespace isohalo {

std::size_t Column::rows() const { return ColumnView::of(*this).rows(); }

ColumnView ColumnView::of(const Column& column) {
    return std::visit(
        [&](const auto& all) {
            return ColumnView{column.name, column.width, column.unit, column.description, std::span(all)};
        },
        column.values);
}

Column ColumnView::copy() const {
    return {std::string(name), width, std::string(unit), std::string(description),
            std::visit([](auto all) { return Values(std::vector(all.begin(), all.end())); }, values)};
}

std::size_t ColumnView::rows() const {
    return width == 0 ? 0 : std::visit([](auto all) { return all.size(); }, values) / width;
}

void Catalogue::setAttribute(const std::string& group, const std::string& name, Attribute value) {
    attributes_[group][name] = std::move(value);
}

void Catalogue::append(Column piece, std::uint64_t totalRows) {
    const auto found = columns_.find(piece.name);
    if (found == columns_.end()) {
        std::visit([&](auto& all) { all.reserve(totalRows * piece.width); }, piece.values);
        const std::string name = piece.name;
        columns_.emplace(name, std::move(piece));
        return;
    }
    Column& whole = found->second;
    if (piece.width != whole.width || piece.values.index() != whole.values.index()) {
        throw Error(fmt::format("the pieces of {} differ in type or width", piece.name));
    }
    std::visit(
        [&]<class T>(std::vector<T>& all) {
            const auto& more = std::get<std::vector<T>>(piece.values);
            all.insert(all.end(), more.begin(), more.end());
        },
        whole.values);
}

const Column& Catalogue::column(const std::string& name) const {
    const auto found = columns_.find(name);
    if (found == columns_.end()) throw InputError(fmt::format("the catalogue has no column {}", name));
    return found->second;
}

}  // namespace isohalo
