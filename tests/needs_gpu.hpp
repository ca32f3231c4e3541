#pragma once

#include <gtest/gtest.h>

#include "backend/devices.hpp"

namespace isohalo::test {

/// A fixture whose tests skip where no GPU can be used.
template <class Base = testing::Test>
class NeedsGpu : public Base {
protected:
    void SetUp() override {
        const std::string reason = gpu::whyUnusable();
        if (!reason.empty()) GTEST_SKIP() << "needs a GPU: " << reason;
    }
};

}  // namespace isohalo::test
