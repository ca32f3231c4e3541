#include "domain/store.hpp"

#include "domain/scratch_file.hpp"

namespace isohalo::BACKEND {
namespace {

class HostBlock : public Block {
public:
    explicit HostBlock(std::shared_ptr<void> memory) : memory_(std::move(memory)) {}
    void copyTo(void* to, std::size_t first, std::size_t bytes) const override {
        copyFromHost(to, static_cast<const u8*>(memory_.get()) + first, bytes);
    }

private:
    std::shared_ptr<void> memory_;
};

class DiskBlock : public Block {
public:
    DiskBlock(std::shared_ptr<ScratchFile> file, u64 offset) : file_(std::move(file)), offset_(offset) {}
    DiskBlock(const DiskBlock&) = delete;
    DiskBlock& operator=(const DiskBlock&) = delete;
    ~DiskBlock() override { file_->release(offset_); }

    void copyTo(void* to, std::size_t first, std::size_t bytes) const override {
        const HostArray<u8> staging(kOnGpu ? bytes : 0);
        file_->read(kOnGpu ? staging.data() : to, offset_ + first, bytes);
        if (kOnGpu) copyFromHost(to, staging.data(), bytes);
    }

private:
    std::shared_ptr<ScratchFile> file_;
    u64 offset_;
};

}  // namespace

Store::Store(Tier tier, const std::filesystem::path& scratch)
    : tier_(tier), file_(tier == Tier::disk ? std::make_shared<ScratchFile>(scratch) : nullptr) {}

void Store::turnTo(Index page) {
    page_ = page;
    if (file_) file_->prefetch(page + 1);
}

std::shared_ptr<const Block> Store::putAway(const Buffer<u8>& bytes) const {
    if (!kOnGpu) return std::make_shared<DiskBlock>(file_, file_->add(bytes.data(), bytes.size(), page_));
    const HostArray<u8> host(bytes.size());
    copyToHost(host.data(), bytes.data(), bytes.size());
    return putAway(host.memory, bytes.size());
}

std::shared_ptr<const Block> Store::putAway(std::shared_ptr<void> host, std::size_t bytes) const {
    if (file_) return std::make_shared<DiskBlock>(file_, file_->add(host.get(), bytes, page_));
    return std::make_shared<HostBlock>(std::move(host));
}

}  // namespace isohalo::BACKEND
