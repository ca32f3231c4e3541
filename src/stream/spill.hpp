// The particles that a pass keeps wait in a scratch file, so that one pass serves any number of batches.
#pragma once

#include <array>
#include <bitset>
#include <numeric>

#include "backend/host_vector.hpp"
#include "domain/scratch_file.hpp"
#include "stream/hand_over.hpp"
#include "stream/tasks.hpp"

namespace isohalo {

/// A `Record` has its `box`, a place in a Region. The file has runs of records, each sorted into bins of consecutive
/// boxes. A batch is compact, and so reads few of the bins.
template <class Record>
class Spill {
public:
    Spill(ScratchFile& file, std::size_t boxCount)
        : file_(file), boxCount_(boxCount), binShift_(std::bit_width(boxCount / kBins)) {
        waiting_.reserve(kRunRecords);
    }
    Spill(const Spill&) = delete;
    Spill& operator=(const Spill&) = delete;
    ~Spill() {
        for (const Run& run : runs_) file_.release(run.offset);
    }

    void add(const Record& record) {
        waiting_.push_back(record);
        if (waiting_.size() == kRunRecords) flush();
    }

    /// Collective. Deals the batches to the ranks in turn, and calls work(batch, its records from all ranks). All ranks
    /// call it equally often, so one whose turn has no batch gets an empty one.
    template <class Work>
    void forEachBatch(Ranks& ranks, const std::vector<Batch>& batches, Work work) {
        flush();
        const Batch none;
        const int size = ranks.size();
        for (std::size_t first = 0; first < batches.size(); first += size) {
            const auto batchOf = [&](int rank) {
                return first + rank < batches.size() ? &batches[first + rank] : &none;
            };
            HostVector<Record> records = load(*batchOf(ranks.rank()));
            // One peer at a time, since a rank may have read most of every batch.
            for (int shift = 1; shift < size; ++shift) {
                const int to = (ranks.rank() + shift) % size;
                handOver(ranks, to, load(*batchOf(to)), (ranks.rank() + size - shift) % size, records);
            }
            work(*batchOf(ranks.rank()), std::move(records));
        }
    }

private:
    static constexpr std::size_t kBins = 128;
    static constexpr std::size_t kRunRecords = (std::size_t{1} << 20) / sizeof(Record);

    struct Run {
        u64 offset = 0;
        std::array<Index, kBins + 1> start{};  ///< of each bin
    };

    void flush() {
        if (waiting_.empty()) return;
        Run& run = runs_.emplace_back();
        std::array<Index, kBins> next{};
        for (const Record& record : waiting_) ++next[record.box >> binShift_];
        std::inclusive_scan(next.begin(), next.end(), run.start.begin() + 1);
        std::copy_n(run.start.begin(), kBins, next.begin());
        for (const Record& record : waiting_) buffer_[next[record.box >> binShift_]++] = record;
        run.offset = file_.add(buffer_.data(), waiting_.size() * sizeof(Record), 0);
        waiting_.clear();
    }

    /// This rank's records of a batch, with room for those of the others.
    HostVector<Record> load(const Batch& batch) {
        HostVector<Record> records;
        if (batch.particles == 0) return records;
        records.reserve(batch.particles);
        std::vector<u8> isWanted(boxCount_);
        std::bitset<kBins + 1> bins;
        for (const Index box : batch.boxes) {
            isWanted[box] = 1;
            bins[box >> binShift_] = true;
        }
        for (const Run& run : runs_) {
            for (std::size_t first = 0, end = 0; first < kBins; first = ++end) {
                while (bins[end]) ++end;
                const std::span read(buffer_.data(), run.start[end] - run.start[first]);
                if (read.empty()) continue;
                file_.read(read.data(), run.offset + run.start[first] * sizeof(Record), read.size_bytes());
                for (const Record& record : read) {
                    if (isWanted[record.box] != 0) records.push_back(record);
                }
            }
        }
        return records;
    }

    ScratchFile& file_;
    std::size_t boxCount_;
    int binShift_;
    std::vector<Run> runs_;
    std::vector<Record> waiting_;
    std::vector<Record> buffer_ = std::vector<Record>(kRunRecords);
};

}  // namespace isohalo
