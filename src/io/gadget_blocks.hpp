// The blocks of a GADGET binary file beyond its masses. No block says which types it covers, so its size must.
#pragma once

#include "io/file_window.hpp"
#include "io/parts.hpp"
#include "io/stored_snapshot.hpp"

namespace isohalo::io {

/// The physics that a header of GADGET-2 or 3 claims, which decides the order of blocks without labels.
struct GadgetFlags {
    bool cooling = false, starFormation = false, stellarAge = false, metals = false;
};

/// The further blocks of one file.
struct FurtherBlocks {
    struct Record {
        std::string label;  ///< empty until it is known
        std::uint64_t start, bytes;
    };

    PartHeader header;
    bool swapped = false;
    std::uint64_t realBytes = 4;
    std::vector<Record> records{};

    /// Labels the records of format 1 in GADGET's order, as far as their sizes agree with it. Returns those labels.
    std::string labelByOrder(GadgetFlags flags);
    /// By its label, or by its name in HDF5.
    [[nodiscard]] Dataset open(int type, const std::string& name, const std::shared_ptr<FileWindows>& windows) const;
};

}  // namespace isohalo::io
