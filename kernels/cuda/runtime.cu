// Devices, streams, pooled memory and copies of the CUDA back end.
#include <nvtx3/nvToolsExt.h>

#include <algorithm>
#include <string>

#include "backend/backend.hpp"
#include "backend/devices.hpp"
#include "backend/feed.hpp"
#include "backend/gpu_info.hpp"
#include "cuda/pinned.cuh"
#include "cuda/work_clock.cuh"
#include "isohalo/error.hpp"

namespace isohalo::gpu {

/// Where a calling program has its thread's jobs run.
struct Invitation {
    int device;
    cudaStream_t stream;
};

/// What a host thread keeps on its device.
struct Context {
    // The readers' threads queue work too, and to each of them cudaStreamPerThread would mean another stream.
    Context(int number, const std::optional<Invitation>& invitation)
        : device(number), ownsStream(!invitation || invitation->stream == cudaStreamPerThread) {
        if (ownsStream) {
            check(cudaStreamCreateWithFlags(&current, cudaStreamNonBlocking));
        } else {
            current = invitation->stream;
        }
        check(cudaStreamCreateWithFlags(&other, cudaStreamNonBlocking));
        check(cudaEventCreateWithFlags(&handover, cudaEventDisableTiming));
        if (invitation && ownsStream) waitFor(invitation->stream);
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
        cudaEventDestroy(handover);
        cudaStreamDestroy(other);
        if (ownsStream) cudaStreamDestroy(current);
        cudaMemPoolDestroy(pool);
    }

    void waitFor(cudaStream_t earlier) const {
        check(cudaEventRecord(handover, earlier));
        check(cudaStreamWaitEvent(current, handover));
    }

    /// For work that no wait follows: the clock must not run on while the host does something else.
    template <class Work>
    void timeAlone(Work work) {
        const bool wasRunning = clock.isRunning();
        work();
        if (!wasRunning) clock.stop(current);
    }

    int device;
    bool ownsStream;
    cudaStream_t current = nullptr;
    cudaStream_t other = nullptr;
    cudaEvent_t handover = nullptr;
    cudaMemPool_t pool = nullptr;
    UploadRing uploads;
    DownloadPair downloads;
    WorkClock clock;
    bool inStage = false;
    u64 used = 0;
    u64 peak = 0;
};

namespace {

thread_local std::unique_ptr<Context> threadContext;
thread_local std::optional<Invitation> threadInvitation;
/// Another thread's, while this one sends through a Feed.
thread_local Context* borrowedContext = nullptr;

void useDevice(int device) {
    check(cudaSetDevice(device));
    if (!threadContext || threadContext->device != device)
        threadContext = std::make_unique<Context>(device, threadInvitation);
    threadContext->peak = threadContext->used;
    finishStage();
}

int deviceOf(int localRank) {
    if (threadInvitation) return threadInvitation->device;
    if (localRank != kCurrentDevice) return localRank % deviceCount();
    return currentGpu();
}

Context& context() {
    if (borrowedContext != nullptr) return *borrowedContext;
    if (!threadContext) useDevice(deviceOf(kCurrentDevice));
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

struct GuestScope::Before {
    int device;
    std::optional<Invitation> invitation;
    std::unique_ptr<Context> context;
};

GuestScope::GuestScope(int number, void* stream) : before_(new Before{currentGpu(), threadInvitation, {}}) {
    before_->context = std::move(threadContext);
    threadInvitation = {number, static_cast<cudaStream_t>(stream)};
}

GuestScope::~GuestScope() {
    if (threadContext) cudaStreamSynchronize(threadContext->other);  // a failure may have left work there
    trimMemory();
    threadContext = std::move(before_->context);
    threadInvitation = before_->invitation;
    if (int now = 0; cudaGetDevice(&now) == cudaSuccess && now != before_->device) cudaSetDevice(before_->device);
}

cudaStream_t stream() {
    Context& own = context();
    own.clock.start(own.current);
    return own.current;
}

Feed::Feed() : owner_(context()) {}

std::byte* Feed::openSlot(int reader) {
    check(cudaSetDevice(owner_.device));
    turns_.at(reader) ^= 1;
    owner_.uploads.slots.await(slotOf(reader));
    return owner_.uploads.slots.at(slotOf(reader));
}

void Feed::send(int reader, const std::function<void()>& work) {
    const std::lock_guard lock(sending_);
    borrowedContext = &owner_;
    const auto giveBack = [](Context* /*borrowed*/) { borrowedContext = nullptr; };
    const std::unique_ptr<Context, decltype(giveBack)> loan(&owner_, giveBack);
    owner_.uploads.closeSlot();
    owner_.timeAlone(work);
    owner_.uploads.slots.markBusy(slotOf(reader), owner_.current);
}

SideStream::SideStream() {
    context().clock.start(context().current);
    std::swap(context().current, context().other);
    context().waitFor(context().other);
}

SideStream::~SideStream() { std::swap(context().current, context().other); }
void SideStream::join() { context().waitFor(context().other); }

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

void synchronize() {
    Context& own = context();
    own.clock.stop(own.current);
    check(cudaStreamSynchronize(own.current));
    own.clock.collect();
}

double finishStage() {
    if (!context().clock.isIdle()) synchronize();
    return context().clock.takeSeconds();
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
    check(cudaMallocFromPoolAsync(&block, bytes, context().pool, context().current));
    context().used += bytes;
    context().peak = std::max(context().peak, context().used);
    return {block, [bytes](void* done) {
                context().used -= bytes;
                cudaFreeAsync(done, context().current);
            }};
}

void copyFromHost(void* to, const void* from, std::size_t bytes) {
    if (bytes == 0) return;
    Context& own = context();
    own.timeAlone(
        [&] { own.uploads.send(static_cast<std::byte*>(to), static_cast<const std::byte*>(from), bytes, stream()); });
}

void copyToHost(void* to, const void* from, std::size_t bytes) {
    if (bytes > 0) context().downloads.receive(static_cast<std::byte*>(to), static_cast<const std::byte*>(from), bytes);
}

void copyWithin(void* to, const void* from, std::size_t bytes) {
    if (bytes > 0) check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToDevice, stream()));
}

void fillBytes(void* to, int byte, std::size_t bytes) {
    if (bytes > 0) check(cudaMemsetAsync(to, byte, bytes, stream()));
}

}  // namespace isohalo::gpu
