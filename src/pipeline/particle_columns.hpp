// The columns of /Particles that are known where the particles lie.
#pragma once

#include "pipeline/job.hpp"

namespace isohalo::BACKEND {

void writeParticleIds(Job& job);
void writeParticleDensities(Job& job, const Paged<float>& densities, double unit);
void writeParticleNodes(Job& job, const Labels& nodes);

}  // namespace isohalo::BACKEND
