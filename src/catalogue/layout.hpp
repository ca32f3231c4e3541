#pragma once

#include <array>
#include <cstdint>

namespace isohalo {

inline constexpr std::int64_t kFormatVersion = 1;

/// In /Header of a set's file, the K of its name. The files' counts are even, and would not show two that changed
/// places.
inline constexpr const char* kFileIndex = "Index_ThisFile";

/// One thing under the names that two simulation codes give it. Files have both; a Catalogue has GADGET-4's.
struct Spelling {
    const char* gadget;
    const char* arepo;
};

inline constexpr std::array kColumnSpellings{Spelling{"Subhalo/SubhaloGroupNr", "Subhalo/SubhaloGrNr"},
                                             Spelling{"Subhalo/SubhaloParentRank", "Subhalo/SubhaloParent"}};

/// A count in /Header, as NAME_ThisFile and NAME_Total, and the column whose rows it counts.
struct HeaderCount {
    const char* name;
    const char* column;
};

inline constexpr std::array kHeaderCounts{
    HeaderCount{"Ngroups", "Group/GroupLen"}, HeaderCount{"Nsubhalos", "Subhalo/SubhaloLen"},
    HeaderCount{"Nsubgroups", "Subhalo/SubhaloLen"}, HeaderCount{"Nids", "IDs/ID"}};

}  // namespace isohalo
