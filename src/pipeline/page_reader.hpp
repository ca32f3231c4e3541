#pragma once

#include "pipeline/chunk_reading.hpp"
#include "pipeline/job.hpp"

namespace isohalo::BACKEND {

/// Reads a page's particles of some types. The CPU reads straight into their arrays (cpu_reader.cpp). A GPU takes them
/// from pinned memory, and converts and checks them itself (gpu_reader.cu).
StoredParticles readPage(Job& job, std::span<const int> types, Index page, LoadDigest& digest);

}  // namespace isohalo::BACKEND
