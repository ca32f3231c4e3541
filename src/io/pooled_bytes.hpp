#pragma once

#include <cstddef>
#include <memory>

#include "backend/devices.hpp"

namespace isohalo::io {

/// Not initialised. Fresh pages cost as much as unpacking into them, and the search takes over the pool's afterwards.
inline std::shared_ptr<std::byte> pooledBytes(std::size_t count) {
    return std::static_pointer_cast<std::byte>(cpu::allocate(count));
}

}  // namespace isohalo::io
