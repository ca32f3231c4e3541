#pragma once

#include "catalogue/hdf5_output.hpp"

namespace isohalo {

/// Writes SubhaloDescendant over that column of a finished catalogue, and changes no other byte. Each rank appends the
/// rows of its own files.
class DescendantSink : public CatalogueSink {
public:
    DescendantSink(const OutputName& catalogue, const Ranks& ranks);

    void setAttribute(const std::string&, const std::string&, Attribute) override {}
    void append(Column piece, std::uint64_t totalRows) override { appendView(ColumnView::of(piece), totalRows); }
    void appendView(const ColumnView& piece, std::uint64_t totalRows) override;
    [[nodiscard]] int fileCount() const override { return static_cast<int>(cut_.files); }

private:
    io::PartName name_;
    FileCut cut_;
    int rank_;
    u64 written_ = 0;
};

}  // namespace isohalo
