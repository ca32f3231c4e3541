#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <vector>

/// The definitions of docs/method.md, followed word for word: one thread, one particle at a time.
/// Nothing here includes or links any part of the product.
namespace reference {

using Vector = std::array<double, 3>;
/// Places in the list of particles.
using Members = std::vector<int>;

inline constexpr int kNone = -1;

struct Particle {
    Vector position{};
    Vector velocity{};
    double mass = 1;
    std::uint64_t id = 0;
    bool primary = true;
    double thermal = 0;    ///< for each unit of mass
    double softening = 0;  ///< 0 for that of the settings
    int type = 1;
};

struct Settings {
    double box = 0;  ///< 0 for open boundaries
    double linkLength = 0;
    int minSize = 32;
    int minFriends = 0;
    bool bound = false;
    int nKern = 12;
    int nLink = 12;
    double sigma = 3;
    bool phase = false;
    bool boundNoiseTest = false;
    double minPeakDensity = 0;
    int minBound = 20;
    double gravity = 1;
    double softening = 0;
    double scaleFactor = 1;
    double hubbleRate = 0;
    bool grown = false;      ///< --satellites grown, in a run without a critical density
    bool countsAll = false;  ///< towards minSize
    double attachWithin = 2;
    bool useTree = false;  ///< a k-d tree skips distant pairs, for inputs too large to test them all
};

/// Particles on the grid of 2^32 steps a side, on which every distance is taken.
class World {
public:
    using Visitor = std::function<void(int, float)>;

    World(std::vector<Particle> all, const Settings& chosen);

    [[nodiscard]] int size() const { return static_cast<int>(particles.size()); }
    [[nodiscard]] Members primaries() const;
    /// The same particles, with those of these types as the primaries. All from the densities on is found in it.
    [[nodiscard]] World withPeakTypes(const std::vector<int>& types) const;
    /// Calls `visit` with each other primary within `radius2` of particle i, and its squared distance in grid steps.
    /// `visit` may lower `radius2`.
    void forEachNear(int i, const float& radius2, const Visitor& visit) const;
    [[nodiscard]] float distance2(int i, int j) const;
    /// The square of a length, in grid steps.
    [[nodiscard]] float reach2(double length) const;
    /// From one particle to the nearest image of another, in the units of the input.
    [[nodiscard]] Vector offset(int from, int to) const;
    [[nodiscard]] double step() const { return 1 / scale_; }

    std::vector<Particle> particles;
    Settings settings;

private:
    using Point = std::array<std::uint32_t, 3>;

    /// Holds ordered_[first, last). Without a tree the root is the only cell.
    struct Cell {
        int first;
        int last;
        Point lowest{};
        Point highest{};
        int children = kNone;  ///< the first of two
    };

    void split(int cell);
    [[nodiscard]] float gap2(int i, int cell) const;
    void search(int i, int cell, const float& radius2, const Visitor& visit) const;

    double scale_ = 1;
    std::vector<Point> grid_;
    Members ordered_;
    std::vector<Cell> cells_;
};

/// Each particle's nearest primary within reach, or kNone. A primary has itself. With `groupOf`, only those of its own
/// group count.
std::vector<int> findAnchors(const World& world, const std::vector<int>& groupOf = {});

/// The groups that pass the filters, from most members to fewest; members by ID.
std::vector<Members> findGroups(const World& world);

struct Neighbourhoods {
    std::vector<double> density;
    std::vector<Members> links;
    std::vector<bool> leftOut{};  ///< of the tree; empty where none is
    std::vector<int> groupOf{};   ///< empty for the whole halo tree
};

Neighbourhoods findNeighbourhoods(const World& world);

/// The densest of each primary and those that it is linked to; kNone for other particles.
std::vector<int> findDensestNeighbours(const World& world, const Neighbourhoods& neighbourhoods);

/// For --halo-tree groups: keeps the links between members of one group, and leaves all other particles out.
Neighbourhoods withinGroups(Neighbourhoods all, const std::vector<Members>& groups);

struct Node {
    int parent = kNone;
    int peak = kNone;
    bool isLeaf = true;
    double overlapDensity = 0;
    Members all;  ///< its own particles and those of the nodes under it
};

struct Tree {
    std::vector<double> density;
    std::vector<int> nodeOf;
    std::vector<Node> nodes;     ///< children before parents
    std::vector<int> groupOf{};  ///< as in Neighbourhoods
};

/// IsoDen, from the densest particle down.
Tree growTree(const World& world, const Neighbourhoods& neighbourhoods);

/// What stays of `members` when the particle of highest energy leaves while any is above 0; most bound first,
/// by the energy without its thermal part.
Members unbind(const World& world, Members members);

struct Subhalo {
    int group = kNone;
    int parent = kNone;
    Members members;  ///< most bound first
    Members candidate;
    int peak = kNone;
};

/// The satellites of a group's halo tree, bound, and last the group itself, as yet without members. A parent is a place
/// in this list, or kNone.
std::vector<Subhalo> findSeeds(const World& world, int group, const Members& members, const Tree& tree);

struct GrowthCounts {
    int innerSeeds = 0, taken = 0;
};

/// Each group's candidates after growth, each after those that it holds.
std::vector<std::vector<Members>> grownCandidates(const World& world, const std::vector<Members>& groups,
                                                  const Tree& tree, GrowthCounts& counts);

/// Group by group, and in each from heaviest to lightest.
std::vector<Subhalo> findSubhalos(const World& world, const std::vector<Members>& groups, const Tree& tree);

}  // namespace reference
