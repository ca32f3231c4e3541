#pragma once

#include <gtest/gtest.h>

#include "binding/stages.hpp"
#include "pipeline/tables.hpp"

namespace isohalo::test {

inline Catalogue catalogueOf(Found found, const Physics& physics) {
    Catalogue catalogue;
    GroupOffsets next;
    for (GroupRecord& group : found.groups) {
        assignRows(group, next);
        assignRows(std::span(found.subhalos).subspan(next.firstSubhalo, sizesOf(group).firstSubhalo), next);
        next += sizesOf(group);
    }
    writeGroups(catalogue, {found.groups}, physics.typeCount, true);
    writeSubhalos(catalogue, {found.subhalos}, physics.typeCount);
    return catalogue;
}

inline void expectSame(const Found& one, const Found& other, const Physics& physics) {
    EXPECT_EQ(one.order, other.order);
    EXPECT_EQ(one.subhalo, other.subhalo);
    const Catalogue left = catalogueOf(one, physics);
    const Catalogue right = catalogueOf(other, physics);
    for (const auto& [name, column] : left.columns()) EXPECT_TRUE(column == right.column(name)) << name;
}

}  // namespace isohalo::test
