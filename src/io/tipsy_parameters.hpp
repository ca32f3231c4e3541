#pragma once

#include "io/contents.hpp"
#include "io/settings_file.hpp"

/// The .param file of a PKDGRAV, Gasoline or ChaNGa run.
namespace isohalo::io {

/// The one that belongs to a snapshot, from its folder or the one above. Throws InputError where several may, and they
/// disagree.
std::optional<SettingsFile> findTipsyParameters(const std::filesystem::path& snapshot);

/// Fills in box, cosmology and units, and makes the softening comoving. A name that is absent has the codes' own
/// default.
void describeTipsyRun(const SettingsFile& parameters, Stated& stated);

}  // namespace isohalo::io
