#pragma once

#include "domain/stored_particles.hpp"
#include "pipeline/survey.hpp"

namespace isohalo::BACKEND {

/// A snapshot that lies in the back end's memory already, as one from viewDeviceArrays does on a GPU.
class DeviceSnapshot : public SurveyedSnapshot {
public:
    /// False where the particles must pass through the host after all. Else they are of one type.
    [[nodiscard]] virtual bool canLoad() const = 0;
    [[nodiscard]] virtual StoredParticles load(u64 first, u64 count, const HeldFields& fields, const Grid& grid,
                                               const Store& store) const = 0;
};

}  // namespace isohalo::BACKEND
