// What the halo tree of a whole snapshot and those of its groups share: the test of a peak, and the branches.
#pragma once

#include <functional>

#include "binding/unbind.hpp"
#include "halos/members.hpp"
#include "isoden/halo_tree.hpp"
#include "isohalo/options.hpp"

namespace isohalo::BACKEND {

/// For --noise-test bound that is 0, which lists all halos for passesByBinding().
double contrastOf(const FinderOptions& options);

/// The sets, ascending, of which enough particles stay bound to make a halo genuine.
std::vector<Index> setsThatBind(const Particles& particles, const ParticleSets& sets, Physics physics);

/// Takes, for each halo, the set to which its own particles belong or kNone, and the count of sets. Returns those that
/// bind.
using BindingTest = std::function<std::vector<Index>(const std::vector<Index>& setOfHalo, Index sets)>;

/// NoiseRule::passes by the binding test. `halos` has a node for every halo, and `size` their total lengths.
std::vector<u8> passesByBinding(const HaloTree& halos, std::span<const u64> size, const BindingTest& test);

Branches branchesOf(const HaloTree& tree, std::span<const u64> totalLength, std::span<const DensityKey> peaks);

/// For each peak, whether it is that of a leaf.
Buffer<u8> peaksOfLeaves(const HaloTree& tree);

}  // namespace isohalo::BACKEND
