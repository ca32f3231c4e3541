#pragma once

#include "isohalo/catalogue.hpp"

namespace isohalo {

/// Hands a whole catalogue to a sink.
void copyCatalogue(const Catalogue& catalogue, CatalogueSink& sink);

/// The sink of the ranks that do not write.
class DiscardingSink : public CatalogueFile {
public:
    void setAttribute(const std::string&, const std::string&, Attribute) override {}
    void append(Column, std::uint64_t) override {}
    void appendView(const ColumnView&, std::uint64_t) override {}
    void commit() override {}
};

}  // namespace isohalo
