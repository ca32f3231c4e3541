// Counts, lists and gathers the particles of all parts in shells. A shell goes only to the parts whose regions it
// touches.
#pragma once

#include "octree/shell_search.hpp"
#include "pipeline/members.hpp"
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

using MassByType = std::array<double, kMaxTypes>;

class ShellQueries {
public:
    /// Takes over the types and the masses of the job's particles, unless it `willGather` them. A page lists at most
    /// `mostListed` particles at a time.
    ShellQueries(Job& job, u64 mostListed, bool willGather);

    /// Collective.
    HostVector<Tally> count(const HostVector<ShellQuery>& queries);
    /// Collective. The masses in shares of the greatest particle's, for a job that holds the types.
    HostVector<MassByType> weighByType(const HostVector<ShellQuery>& queries);
    /// Collective. There is a box for each page. A part leaves out the shells for which it has no room, so those arrive
    /// short. All parts take the shells in one order, so the job's first arrives whole.
    ListedShells list(const std::vector<HostVector<ShellQuery>>& boxes);
    /// Collective. As list(), but brings the particles with all the fields that their parts still hold. A page sends
    /// about `most` of them, or else one shell's.
    MemberExchange gather(const std::vector<HostVector<ShellQuery>>& boxes, u64 most);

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
    /// In curve order.
    struct RunningMasses {
        Stored<u64> coarse, fine;
        Stored<u8> types;  ///< absent where there is one
    };
    /// The tasks that list some shells, the place at which each shell starts, and that at which each box does.
    struct Listing {
        HostVector<ShellTask> tasks;
        HostVector<Index> cursors;
        std::vector<Index> start;
    };
    /// What a part found for a request, and where the asker keeps that.
    using TakeSums = std::function<void(const PartRequest&, Index kind, const ShellSums&)>;
    using Trees = std::array<WeighedTree, 2>;  ///< of the primaries and the secondaries

    void address(const ShellQuery& query, Index box, Index set, ByRank& byRank);
    ByRank send(std::span<const HostVector<ShellQuery>> boxes);
    [[nodiscard]] std::vector<Requests> byPage(const ByRank& arrived) const;
    [[nodiscard]] Trees load(Index page) const;
    static HostVector<ShellSums> sum(std::span<const WeighedTree> trees, const Requests& requests);
    HostVector<Tally> tally(const HostVector<ShellQuery>& queries, Index kinds,
                            const std::function<void(Index, const Requests&, const TakeSums&)>& sumPage);
    [[nodiscard]] Listing planListing(const Requests& requests, const HostVector<Index>& counts, u64 most) const;
    void answer(Index page, const Requests& requests, ListedShells& listed) const;
    void sendParticles(const StoredParticles& particles, const Requests& requests, u64 most,
                       MemberExchange& exchange) const;

    Job& job_;
    Domain& domain_;
    u64 mostListed_;
    std::vector<std::array<RunningMasses, 2>> masses_;  ///< by page
    std::array<std::vector<int>, 2> types_;             ///< that weigh in each of the Trees
    u64 requestCount_ = 0;
};

}  // namespace isohalo::BACKEND
