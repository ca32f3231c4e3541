// Between the buffers of a back end and the arrays of a MeasuredBatch, which knows of none.
#pragma once

#include "backend/backend.hpp"
#include "pipeline/member_table.hpp"

namespace isohalo::BACKEND {

template <class T>
SharedArray<T> shareInPlace(const Buffer<T>& values) {
    return {std::make_shared<Buffer<T>>(values), {values.data(), values.size()}};
}

/// On the CPU it is the same memory.
template <class T>
SharedArray<T> shareWithHost(const Buffer<T>& values) {
    return kOnGpu ? SharedArray<T>::of(downloadLong(values)) : shareInPlace(values);
}

/// Of an array in this back end's memory.
template <class T>
Buffer<T> bufferOf(SharedArray<T> array) {
    return {std::move(array.owner), array.values.data(), array.values.size()};
}

}  // namespace isohalo::BACKEND
