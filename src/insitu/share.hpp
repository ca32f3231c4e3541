#pragma once

#include "isohalo/in_situ.hpp"
#include "isohalo/ranks.hpp"

namespace isohalo::insitu {

/// Takes one rank's rows of a catalogue, which is cut as if each rank wrote one file.
class ShareSink : public CatalogueSink {
public:
    explicit ShareSink(Ranks& ranks) : ranks_(ranks) {}

    void setAttribute(const std::string& group, const std::string& name, Attribute value) override;
    void append(Column piece, std::uint64_t totalRows) override;
    [[nodiscard]] int fileCount() const override { return ranks_.size(); }

    /// Collective. Brings the rows of /Particles to the ranks that hold those particles, and gives the share up.
    Share finish(Snapshot& snapshot);

private:
    Ranks& ranks_;
    Share share_;
    Catalogue particles_;  ///< in the order of the input rows
};

}  // namespace isohalo::insitu
