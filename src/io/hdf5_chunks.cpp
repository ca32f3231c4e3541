#include "io/hdf5_chunks.hpp"

#include <algorithm>
#include <array>
#include <new>

#include "io/bytes.hpp"
#include "io/failure.hpp"
#include "io/pooled_bytes.hpp"

#if ISOHALO_HAS_DEFLATE
#include <libdeflate.h>
#endif

namespace isohalo::hdf5 {
namespace {

constexpr std::size_t kFletcherBytes = 4;
constexpr std::uint64_t kLargestChunkBytes = 0xffffffff;
/// Deflate's longest copy, of 258 bytes, takes at least two bits.
constexpr std::size_t kGreatestInflation = 1032;

#if ISOHALO_HAS_DEFLATE
constexpr bool kCanInflate = true;

bool inflateExactly(std::span<const std::byte> packed, std::span<std::byte> into) {
    const std::unique_ptr<libdeflate_decompressor, decltype(&libdeflate_free_decompressor)> inflater(
        libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
    if (!inflater) throw std::bad_alloc();
    return libdeflate_zlib_decompress(inflater.get(), packed.data(), packed.size(), into.data(), into.size(),
                                      nullptr) == LIBDEFLATE_SUCCESS;
}
#else
constexpr bool kCanInflate = false;

bool inflateExactly(std::span<const std::byte> /*packed*/, std::span<std::byte> /*into*/) { return false; }
#endif

/// Fletcher's two sums are over big-endian words of 16 bits, modulo 65535. They follow the bytes, as two little-endian
/// words; HDF5 before 1.6.3 wrote them big-endian.
bool endsWithItsChecksum(std::span<const std::byte> stored) {
    constexpr std::uint32_t kModulus = 65535;
    constexpr std::size_t kWordsInBlock = 256;  // a block's sums fit 32 bits, so its loop vectorises
    if (stored.size() < kFletcherBytes) return false;
    const std::size_t bytes = stored.size() - kFletcherBytes;
    std::uint64_t sum = 0, sumOfSums = 0;
    for (std::size_t first = 0; first < bytes / 2; first += kWordsInBlock) {
        const auto words = static_cast<std::uint16_t>(std::min(kWordsInBlock, bytes / 2 - first));
        const std::byte* block = &stored[2 * first];
        std::uint32_t plain = 0, weighted = 0;
#pragma omp simd reduction(+ : plain, weighted)
        for (std::size_t i = 0; i < words; ++i) {
            const std::uint32_t word = io::load<std::uint16_t>(block + 2 * i, !io::kBigEndian);
            plain += word;
            weighted += word * static_cast<std::uint16_t>(words - i);
        }
        sumOfSums = (sumOfSums + sum * words + weighted) % kModulus;
        sum = (sum + plain) % kModulus;
    }
    if (bytes % 2 != 0) {
        sum = (sum + (std::to_integer<std::uint64_t>(stored[bytes - 1]) << 8)) % kModulus;
        sumOfSums = (sumOfSums + sum) % kModulus;
    }
    const auto matches = [&](bool swapped) {
        return io::load<std::uint16_t>(&stored[bytes], swapped) % kModulus == sum &&
               io::load<std::uint16_t>(&stored[bytes + 2], swapped) % kModulus == sumOfSums;
    };
    return matches(false) || matches(true);
}

/// Byte k of value i is planes[k * planeBytes + i].
template <std::size_t kBytes>
void unshuffle(const std::byte* planes, std::size_t planeBytes, std::size_t count, std::byte* into) {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) {
#pragma GCC unroll 8
        for (std::size_t k = 0; k < kBytes; ++k) into[i * kBytes + k] = planes[k * planeBytes + i];
    }
}

/// `planeBytes` is 0 for values that are not shuffled.
template <std::size_t kBytes>
void copyOut(const std::byte* chunk, std::size_t planeBytes, std::size_t first, std::size_t count, std::size_t stride,
             std::byte* into) {
    const auto copyPacked = [&](std::size_t from, std::size_t values, std::byte* to) {
        if (planeBytes > 0) return unshuffle<kBytes>(chunk + from, planeBytes, values, to);
        std::memcpy(to, chunk + from * kBytes, values * kBytes);
    };
    if (stride == 1) return copyPacked(first, count, into);
    constexpr std::size_t kValuesInCache = 1024;
    std::array<std::byte, kValuesInCache * kBytes> packed{};
    for (std::size_t done = 0; done < count; done += kValuesInCache) {
        const std::size_t values = std::min(kValuesInCache, count - done);
        copyPacked(first + done, values, packed.data());
        for (std::size_t i = 0; i < values; ++i)
            std::memcpy(into + (done + i) * stride * kBytes, packed.data() + i * kBytes, kBytes);
    }
}

}  // namespace

std::optional<ChunkFormat> ownChunkFormat(hid_t dataset, int width) {
    const Handle creation(H5Dget_create_plist(dataset));
    const int filters = H5Pget_nfilters(creation);
    if (H5Pget_layout(creation) != H5D_CHUNKED || filters <= 0) return {};
    std::array<hsize_t, 2> shape{1, 1};
    H5Pget_chunk(creation, 2, shape.data());
    unsigned options = 0;  // the only one leaves the last chunks unfiltered
    H5Pget_chunk_opts(creation, &options);
    if (options != 0 || shape[0] == 0 || shape[0] > kLargestChunkBytes) return {};
    if (shape[1] != 1 && shape[1] != static_cast<hsize_t>(width)) return {};
    ChunkFormat format{shape[0], static_cast<int>(shape[1]),
                       static_cast<int>(H5Tget_size(Handle(H5Dget_type(dataset))))};
    int next = 0;
    const auto take = [&](H5Z_filter_t wanted) -> std::uint32_t {
        std::size_t count = 1;
        unsigned value = 0;
        if (next == filters || H5Pget_filter2(creation, next, nullptr, &count, &value, 0, nullptr, nullptr) != wanted)
            return 0;
        if (wanted == H5Z_FILTER_SHUFFLE && value != static_cast<unsigned>(format.valueBytes)) return 0;
        return 1U << next++;
    };
    format.shuffle = take(H5Z_FILTER_SHUFFLE);
    if (kCanInflate) format.gzip = take(H5Z_FILTER_DEFLATE);
    format.checksum = take(H5Z_FILTER_FLETCHER32);
    if (next < filters || format.bytes() > kLargestChunkBytes) return {};
    return format;
}

Chunk::Chunk(hid_t dataset, const ChunkFormat& format, std::uint64_t firstRow, int firstColumn) : format_(format) {
    const auto refuse = [&](const std::string& cause) {
        io::reject(describe(dataset), "cannot read from row {} ({})", firstRow, cause);
    };
    const std::array<hsize_t, 2> corner{firstRow, static_cast<hsize_t>(firstColumn)};
    silence();
    hsize_t stored = 0;
    if (H5Dget_chunk_storage_size(dataset, corner.data(), &stored) < 0) refuse(lastError());
    // Neither a damaged index nor a damaged shape may lead to a large allocation.
    if (stored > 2 * format.bytes() + kGreatestInflation || stored * kGreatestInflation < format.bytes())
        refuse(fmt::format("its chunk of {} bytes cannot be stored in {}", format.bytes(), stored));
    size_ = stored;
    bytes_ = io::pooledBytes(size_);
#if H5_VERSION_GE(2, 0, 0)
    const herr_t status = H5Dread_chunk2(dataset, H5P_DEFAULT, corner.data(), &skipped_, bytes_.get(), &size_);
#else
    const herr_t status = H5Dread_chunk(dataset, H5P_DEFAULT, corner.data(), &skipped_, bytes_.get());
#endif
    if (status < 0) refuse(lastError());
}

const char* Chunk::unpack() {
    if (wentThrough(format_.checksum)) {
        if (!endsWithItsChecksum({bytes_.get(), size_})) return "its chunk fails the Fletcher32 checksum";
        size_ -= kFletcherBytes;
    }
    if (wentThrough(format_.gzip)) {
        auto inflated = io::pooledBytes(format_.bytes());
        if (!inflateExactly({bytes_.get(), size_}, {inflated.get(), format_.bytes()}))
            return "its gzip chunk is damaged";
        bytes_ = std::move(inflated);
        size_ = format_.bytes();
    }
    return size_ == format_.bytes() ? nullptr : "its chunk has the wrong size";
}

void Chunk::copyValues(std::size_t first, std::size_t count, std::size_t stride, std::byte* into) const {
    const std::size_t planeBytes = wentThrough(format_.shuffle) ? format_.rows * format_.columns : 0;
    (format_.valueBytes == 4 ? copyOut<4> : copyOut<8>)(bytes_.get(), planeBytes, first, count, stride, into);
}

}  // namespace isohalo::hdf5
