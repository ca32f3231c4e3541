// Devices, streams, pooled memory and copies of the CUDA back end.
#include <nvtx3/nvToolsExt.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <string>

#include "backend/backend.hpp"
#include "backend/devices.hpp"
#include "backend/gpu_info.hpp"
#include "isohalo/error.hpp"

namespace isohalo::gpu {
namespace {

/// Uploads go through a ring of pinned memory, so that the host goes on while they travel. CUDA does not promise to
/// have read pageable memory when an asynchronous copy returns.
class UploadRing {
public:
    UploadRing() {
        check(cudaMallocHost(&memory_, kSlots * kSlotBytes));
        for (cudaEvent_t& event : sent_) check(cudaEventCreateWithFlags(&event, cudaEventDisableTiming));
    }
    ~UploadRing() {
        for (const cudaEvent_t event : sent_) cudaEventDestroy(event);
        cudaFreeHost(memory_);
    }

    void send(char* to, const char* from, std::size_t bytes, cudaStream_t on) {
        for (std::size_t done = 0; done < bytes; done += kSlotBytes) {
            const std::size_t size = std::min(kSlotBytes, bytes - done);
            // Small uploads share a slot, if they share the stream whose event guards it.
            if (on != stream_ || filled_ + size > kSlotBytes) openSlot(on);
            char* staged = memory_ + slot() * kSlotBytes + filled_;
            filled_ += divideRoundingUp(size, kAlignment) * kAlignment;
            std::memcpy(staged, from + done, size);
            check(cudaMemcpyAsync(to + done, staged, size, cudaMemcpyHostToDevice, on));
            check(cudaEventRecord(sent_[slot()], on));
        }
    }

private:
    [[nodiscard]] std::size_t slot() const { return opened_ % kSlots; }

    void openSlot(cudaStream_t on) {
        if (++opened_ > kSlots) check(cudaEventSynchronize(sent_[slot()]));
        stream_ = on;
        filled_ = 0;
    }

    static constexpr std::size_t kSlots = 32;
    static constexpr std::size_t kSlotBytes = std::size_t{1} << 20;
    static constexpr std::size_t kAlignment = 256;
    char* memory_ = nullptr;
    std::array<cudaEvent_t, kSlots> sent_{};
    std::size_t opened_ = 0;
    std::size_t filled_ = 0;
    cudaStream_t stream_ = nullptr;
};

/// What a host thread keeps on its device.
struct Context {
    explicit Context(int number) : device(number) {
        check(cudaStreamCreateWithFlags(&current, cudaStreamNonBlocking));
        check(cudaStreamCreateWithFlags(&other, cudaStreamNonBlocking));
        check(cudaEventCreateWithFlags(&handover, cudaEventDisableTiming));
        check(cudaEventCreate(&stageStart));
        check(cudaEventCreate(&stageEnd));
        // The default pool is the calling program's. In our own, freed memory stays until trimMemory().
        cudaMemPoolProps onDevice{};
        onDevice.allocType = cudaMemAllocationTypePinned;
        onDevice.location.type = cudaMemLocationTypeDevice;
        onDevice.location.id = device;
        check(cudaMemPoolCreate(&pool, &onDevice));
        u64 keep = ~u64{0};
        check(cudaMemPoolSetAttribute(pool, cudaMemPoolAttrReleaseThreshold, &keep));
    }
    ~Context() {
        for (const cudaEvent_t event : {handover, stageStart, stageEnd}) cudaEventDestroy(event);
        cudaStreamDestroy(other);
        cudaStreamDestroy(current);
        cudaMemPoolDestroy(pool);
    }

    void waitForOther() const {
        check(cudaEventRecord(handover, other));
        check(cudaStreamWaitEvent(current, handover));
    }

    int device;
    cudaStream_t current = nullptr;
    cudaStream_t other = nullptr;
    cudaEvent_t handover = nullptr;
    cudaEvent_t stageStart = nullptr;
    cudaEvent_t stageEnd = nullptr;
    cudaMemPool_t pool = nullptr;
    UploadRing uploads;
    bool inStage = false;
    u64 used = 0;
    u64 peak = 0;
};

thread_local std::unique_ptr<Context> threadContext;

void useDevice(int device) {
    check(cudaSetDevice(device));
    if (!threadContext || threadContext->device != device) threadContext = std::make_unique<Context>(device);
    threadContext->peak = threadContext->used;
    check(cudaEventRecord(threadContext->stageStart, threadContext->current));
}

int deviceOf(int localRank) {
    if (localRank != kCurrentDevice) return localRank % deviceCount();
    return currentGpu();
}

Context& context() {
    if (!threadContext) useDevice(currentGpu());
    return *threadContext;
}

__global__ void probeKernel() {}

/// Only a launch tells whether the build holds code that this GPU and its driver can run, and whether the GPU is free.
cudaError_t runProbe(int device) {
    cudaStream_t own = nullptr;
    cudaError_t status = cudaSetDevice(device);
    if (status == cudaSuccess) status = cudaStreamCreateWithFlags(&own, cudaStreamNonBlocking);
    if (status != cudaSuccess) return status;
    probeKernel<<<1, 1, 0, own>>>();
    status = cudaGetLastError();
    if (status == cudaSuccess) status = cudaStreamSynchronize(own);
    cudaStreamDestroy(own);
    return status;
}

}  // namespace

void check(cudaError_t status) {
    if (status == cudaSuccess) return;
    cudaGetLastError();
    if (status == cudaErrorMemoryAllocation) throw OutOfMemory("the GPU is out of memory; give a budget with --memory");
    throw Error(std::string("CUDA: ") + cudaGetErrorString(status));
}

std::string whyNoGpu() {
    int count = 0;
    const cudaError_t status = cudaGetDeviceCount(&count);
    cudaGetLastError();
    if (status == cudaErrorInsufficientDriver) return "no NVIDIA driver, or one too old for this build";
    if (status == cudaErrorNoDevice || (status == cudaSuccess && count == 0)) return "no GPU was found";
    return status == cudaSuccess ? "" : cudaGetErrorString(status);
}

std::string whyUnusable(int localRank) {
    if (std::string reason = whyNoGpu(); !reason.empty()) return reason;
    const int device = deviceOf(localRank);
    int major = 0;
    int minor = 0;
    check(cudaDeviceGetAttribute(&major, cudaDevAttrComputeCapabilityMajor, device));
    check(cudaDeviceGetAttribute(&minor, cudaDevAttrComputeCapabilityMinor, device));
    if (major < 8) return "the GPU is older than compute capability 8.0";
    const cudaError_t status = runProbe(device);
    cudaGetLastError();
    if (status == cudaSuccess) return "";
    std::string reason = "GPU " + std::to_string(device) + " cannot run a kernel: " + cudaGetErrorString(status);
    if (status == cudaErrorNoKernelImageForDevice || status == cudaErrorUnsupportedPtxVersion ||
        status == cudaErrorJitCompilerNotFound || status == cudaErrorJitCompilationDisabled) {
        reason += "; build with -DCMAKE_CUDA_ARCHITECTURES=" + std::to_string(10 * major + minor);
    }
    return reason;
}

void activate(int localRank, int threads) {
    cpu::activate(localRank, threads);  // the host reads, sorts the catalogue and writes
    useDevice(deviceOf(localRank));
}

cudaStream_t stream() { return context().current; }

SideStream::SideStream() {
    std::swap(context().current, context().other);
    context().waitForOther();
}

SideStream::~SideStream() { std::swap(context().current, context().other); }
void SideStream::join() { context().waitForOther(); }

unsigned blocksFor(std::size_t count, unsigned perBlock) {
    if (count > kNone - perBlock) throw OutOfMemory("a step has over 2^32 items; give a smaller budget with --memory");
    return divideRoundingUp<std::size_t>(count, perBlock);
}

u64 availableMemory() {
    std::size_t free = 0;
    std::size_t total = 0;
    check(cudaMemGetInfo(&free, &total));
    return free;
}

u64 peakMemory() { return context().peak; }
void synchronize() { check(cudaStreamSynchronize(stream())); }

double finishStage() {
    Context& own = context();
    check(cudaEventRecord(own.stageEnd, own.current));
    check(cudaEventSynchronize(own.stageEnd));
    float milliseconds = 0;
    check(cudaEventElapsedTime(&milliseconds, own.stageStart, own.stageEnd));
    std::swap(own.stageStart, own.stageEnd);
    return 1e-3 * milliseconds;
}

u64 memoryBandwidth() {
    int kilohertz = 0;
    int bits = 0;
    check(cudaDeviceGetAttribute(&kilohertz, cudaDevAttrMemoryClockRate, context().device));
    check(cudaDeviceGetAttribute(&bits, cudaDevAttrGlobalMemoryBusWidth, context().device));
    return u64{2000} * kilohertz * bits / 8;  // two transfers to a cycle
}

void trimMemory() noexcept {
    if (!threadContext) return;
    cudaStreamSynchronize(threadContext->current);
    cudaMemPoolTrimTo(threadContext->pool, 0);
}

int deviceCount() {
    int count = 0;
    check(cudaGetDeviceCount(&count));
    return count;
}

void nameStage(const char* name) {
    if (context().inStage) nvtxRangePop();
    if (name != nullptr) nvtxRangePushA(name);
    context().inStage = name != nullptr;
}

std::shared_ptr<void> allocate(std::size_t bytes) {
    void* block = nullptr;
    check(cudaMallocFromPoolAsync(&block, bytes, context().pool, stream()));
    context().used += bytes;
    context().peak = std::max(context().peak, context().used);
    return {block, [bytes](void* done) {
                context().used -= bytes;
                cudaFreeAsync(done, stream());
            }};
}

void copyFromHost(void* to, const void* from, std::size_t bytes) {
    context().uploads.send(static_cast<char*>(to), static_cast<const char*>(from), bytes, stream());
}

void copyToHost(void* to, const void* from, std::size_t bytes) {
    if (bytes == 0) return;
    check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToHost, stream()));
    synchronize();
}

void copyWithin(void* to, const void* from, std::size_t bytes) {
    if (bytes > 0) check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToDevice, stream()));
}

void fillBytes(void* to, int byte, std::size_t bytes) {
    if (bytes > 0) check(cudaMemsetAsync(to, byte, bytes, stream()));
}

}  // namespace isohalo::gpu
