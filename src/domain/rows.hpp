// A column of the catalogue whose rows arise anywhere on the back end. They are sorted into the boxes of a RowLayout,
// and written from there: no rank holds the whole column.
#pragma once

#include "domain/exchange.hpp"
#include "domain/row_layout.hpp"
#include "isohalo/catalogue.hpp"

namespace isohalo::BACKEND {

class Rows {
public:
    Rows(Domain& domain, u64 total, CatalogueSink& sink);
    /// For rows that stay with the ranks, as a RowLayout of these starts has them. They cannot be written.
    Rows(Domain& domain, std::span<const u64> rankStarts);

    /// `bits` holds values of the column's own type, which has 64 bits.
    void add(const Buffer<u64>& rows, const Buffer<u64>& bits);
    /// Collective. `column` has no values yet, but their type. A row that was not added gets `otherwise`.
    void write(const Column& column, u64 otherwise = ~u64{0});

    // The steps of write().
    void deliver() { BACKEND::deliver({&rows_, &bits_}); }
    [[nodiscard]] const RowLayout& layout() const { return layout_; }
    [[nodiscard]] Buffer<u64> valuesOf(Index box, u64 otherwise) const;

private:
    Rows(Domain& domain, CatalogueSink* sink, RowLayout layout);

    Domain& domain_;
    CatalogueSink* sink_;
    RowLayout layout_;
    Exchange<u64> rows_, bits_;
};

}  // namespace isohalo::BACKEND
