// A column of the catalogue whose rows arise anywhere. They are sorted into ranges, a box to each, and the ranges
// pass through the first rank one by one: no rank holds the whole column.
#pragma once

#include "domain/exchange.hpp"
#include "isohalo/catalogue.hpp"

namespace isohalo::BACKEND {

class Rows {
public:
    Rows(Domain& domain, u64 total);

    /// `bits` holds values of the column's own type, which has 64 bits.
    void add(const Buffer<u64>& rows, const Buffer<u64>& bits);
    /// Collective. `column` has no values yet, but their type. A row that was not added gets `otherwise`.
    void write(CatalogueSink& sink, const Column& column, u64 otherwise = ~u64{0});

private:
    Domain& domain_;
    u64 total_, perBox_;
    Exchange<u64> rows_, bits_;
};

}  // namespace isohalo::BACKEND
