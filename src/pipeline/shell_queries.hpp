// Counts and lists the particles of all parts in shells. A shell goes only to the parts whose regions it touches.
#pragma once

#include "octree/shell_search.hpp"
#include "pipeline/job.hpp"
#include "properties/overdensity.hpp"

namespace isohalo::BACKEND {

struct ShellQuery {
    Shell shell;
    u64 inside;     ///< roughly how many particles lie within its outer surface
    Index count{};  ///< for a list: exactly how many it holds
};

/// The particles of the shells of each box, as in ShellList. A shell's place in its box is its set.
struct ListedShells {
    Exchange<u64> keys;
    Exchange<double> masses;
};

class ShellQueries {
public:
    /// Takes over the masses of the job's particles. A page lists at most `mostListed` particles at a time.
    ShellQueries(Job& job, u64 mostListed);

    /// Collective.
    HostVector<Tally> count(const HostVector<ShellQuery>& queries);
    /// Collective. There is a box for each page. A part leaves out the shells for which it has no room, so those arrive
    /// short. All parts take the shells in one order, so the job's first arrives whole.
    ListedShells list(const std::vector<HostVector<ShellQuery>>& boxes);

    /// How often this rank has asked a part about a shell.
    [[nodiscard]] u64 requestCount() const { return requestCount_; }

private:
    struct PartRequest {
        Shell shell;
        Index page, box, set;
        Index work;   ///< for appendShares()
        Index count;  ///< of this part's particles in the shell; kNone where unknown
    };
    using Requests = std::vector<const PartRequest*>;
    using ByRank = std::vector<std::vector<PartRequest>>;
    struct RunningMasses {
        Stored<u64> coarse, fine;
    };
    using Trees = std::array<WeighedTree, 2>;  ///< of the primaries and the secondaries

    void address(const ShellQuery& query, Index box, Index set, ByRank& byRank);
    [[nodiscard]] std::vector<Requests> byPage(const ByRank& arrived) const;
    [[nodiscard]] Trees load(Index page) const;
    static HostVector<ShellSums> sum(const Trees& trees, const Requests& requests);
    void answer(Index page, const Requests& requests, ListedShells& listed) const;

    Job& job_;
    Domain& domain_;
    u64 mostListed_;
    std::vector<std::array<RunningMasses, 2>> masses_;  ///< by page
    u64 requestCount_ = 0;
};

}  // namespace isohalo::BACKEND
