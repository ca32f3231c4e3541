#include "stream/tasks.hpp"

#include <algorithm>
#include <numeric>

#include "backend/union_find.hpp"
#include "io/archive.hpp"

namespace isohalo {

std::vector<u64> boxesOf(Tasks tasks) {
    std::vector<u64> boxes;
    for (const Task& task : tasks) boxes.insert(boxes.end(), task.boxes.begin(), task.boxes.end());
    return boxes;
}

std::vector<Task> gatherTasks(Ranks& ranks, std::vector<Task> own) {
    if (ranks.size() == 1) return own;
    io::Archive packed;
    packed(own);
    std::vector<Task> all;
    for (std::vector<std::byte>& bytes : ranks.allGather(packed.bytes())) {
        std::vector<Task> theirs;
        io::Archive(std::move(bytes))(theirs);
        std::ranges::move(theirs, std::back_inserter(all));
    }
    return all;
}

void sortByBox(std::vector<Task>& tasks) {
    std::ranges::sort(tasks, {}, [](const Task& task) { return std::pair(task.boxes.front(), task.anchor); });
    for (std::size_t i = 0; i < tasks.size(); ++i) tasks[i].cluster = i;
}

void sortByCluster(std::vector<Task>& tasks, const Lattice& lattice) {
    sortByBox(tasks);
    std::vector<std::pair<u64, Index>> owners;
    for (Index i = 0; i < tasks.size(); ++i) {
        for (const u64 box : tasks[i].boxes) owners.emplace_back(box, i);
    }
    std::ranges::sort(owners);
    std::vector<Index> parents(tasks.size());
    std::iota(parents.begin(), parents.end(), 0);
    for (const std::pair<u64, Index>& own : owners) {
        lattice.forEachBoxAround(own.first, 1, [&](u64 box) {
            if (box > own.first) return;
            const auto other = std::ranges::lower_bound(owners, std::pair(box, Index{0}));
            if (other->first == box) cpu::unite(parents.data(), own.second, other->second);
        });
    }
    for (Index i = 0; i < tasks.size(); ++i) tasks[i].cluster = cpu::findRoot(parents.data(), i);
    std::ranges::stable_sort(tasks, {}, &Task::cluster);
}

std::vector<Tasks> windowsOf(Tasks tasks, int steps, u64 bytes) {
    // Twice what sorting or indexing a box takes, which leaves room for the particles.
    constexpr u64 kBytesPerBox = 128;
    const u64 width = 2 * steps + 1;
    // A cluster's first box brings a cube of others, and each further box about one face of it.
    const auto boxesBroughtBy = [&](std::size_t i) {
        const bool isFirst = i == 0 || tasks[i].cluster != tasks[i - 1].cluster;
        return width * width * (tasks[i].boxes.size() + (isFirst ? width - 1 : 0));
    };
    std::vector<Tasks> windows;
    while (!tasks.empty()) {
        std::size_t count = 1;
        u64 boxes = boxesBroughtBy(0);
        while (count < tasks.size() && (boxes += boxesBroughtBy(count)) <= bytes / kBytesPerBox) ++count;
        windows.push_back(tasks.first(count));
        tasks = tasks.subspan(count);
    }
    return windows;
}

std::vector<Tasks> cutEvenly(Tasks tasks, const std::vector<u64>& weights, u64 pieces) {
    struct Cut {
        std::size_t task;
        u64 weightBefore;
    };
    const bool isOneCluster = tasks.front().cluster == tasks.back().cluster;
    std::vector<Cut> allowed;
    u64 total = 0;
    auto weight = weights.begin();
    for (std::size_t i = 0; i < tasks.size(); ++i) {
        if (i > 0 && (isOneCluster || tasks[i].cluster != tasks[i - 1].cluster)) allowed.push_back({i, total});
        for (std::size_t box = 0; box < tasks[i].boxes.size(); ++box) total += *weight++;
    }
    std::vector<Tasks> runs;
    std::size_t first = 0;
    for (u64 piece = 1; piece < pieces; ++piece) {
        const auto cut = std::ranges::lower_bound(allowed.begin(), allowed.end() - 1, total * piece / pieces, {},
                                                  &Cut::weightBefore);
        if (cut->task > first) runs.push_back(tasks.subspan(first, cut->task - first));
        first = cut->task;
    }
    runs.push_back(tasks.subspan(first));
    return runs;
}

}  // namespace isohalo
