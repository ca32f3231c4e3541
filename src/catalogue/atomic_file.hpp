#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

namespace isohalo {

/// A name with that beginning that no other job has, for unfinished output.
std::string hiddenName(std::string_view prefix);
/// Throws InputError: the user named a place that will not do.
[[noreturn]] void refuseOutput(const std::filesystem::path& target, std::string_view cause);
/// Throws Error, with the words for that value of errno.
[[noreturn]] void failToWrite(const std::filesystem::path& target, int fault);
/// Throws InputError, naming `target`, where something lies at `resolved` that may not be replaced.
void requireReplaceable(const std::filesystem::path& target, const std::filesystem::path& resolved, bool overwrite);

/// A file that appears under its name whole, on commit(), or not at all.
/// Until then it has no name, so even a killed process leaves nothing. Where the file system cannot do that, it has a
/// hidden name beside its target from the first write on.
class AtomicFile {
public:
    /// Throws InputError where `target` cannot be written, or exists and `overwrite` is not set.
    AtomicFile(std::filesystem::path target, bool overwrite);
    AtomicFile(const AtomicFile&) = delete;
    AtomicFile& operator=(const AtomicFile&) = delete;
    ~AtomicFile();

    [[nodiscard]] const std::filesystem::path& target() const { return target_; }
    /// A path by which another library can open the unfinished file.
    std::filesystem::path workingPath();
    /// Adds to the end, unbuffered.
    void write(std::string_view bytes);
    /// Has the disk take what is written so far, once that is worth a request, so that commit() waits less.
    void startFlush();
    void commit();

private:
    void open();
    void discard();
    [[nodiscard]] bool linkAs(const std::filesystem::path& name);
    [[noreturn]] void failWriting() const;

    std::filesystem::path target_;
    std::filesystem::path resolved_;  ///< the target behind any symbolic links
    std::filesystem::path hidden_;    ///< empty while the file has no name
    bool overwrite_;
    int descriptor_ = -1;
    std::int64_t flushedBytes_ = 0;
};

}  // namespace isohalo
