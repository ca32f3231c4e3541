#include "trees/halo_columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "core/math.hpp"

namespace isohalo::trees {
namespace {

using Event = BranchHistory::Event;

/// One halo, as the columns see it.
struct Line {
    const HaloLines& all;
    i64 node;
    const Halo& halo = all.trees.halos[node];
    const Links& links = all.trees.links;
    i64 descendant = links.descendant[node];
    const Epoch& epoch = all.trees.epochOf(node);

    [[nodiscard]] std::string_view scaleOf(i64 other) const {
        return other < 0 ? std::string_view("0") : all.scales[all.trees.halos[other].frame];
    }
    [[nodiscard]] std::string_view scaleAt(Event event) const { return scaleOf(all.history.nodeAt(event, node)); }
    [[nodiscard]] const Halo& at(Event event) const { return all.trees.halos[all.history.nodeAt(event, node)]; }
    [[nodiscard]] float growthRate(double years) const {
        return static_cast<float>(all.history.growthRate(node, years));
    }

    [[nodiscard]] i64 progenitorCount() const {
        i64 count = 0;
        for (i64 each = links.firstProgenitor[node]; each >= 0; each = links.nextProgenitor[each]) ++count;
        return count;
    }
    [[nodiscard]] float logVmaxChange() const {
        static const double kLnTen = math::log(10);
        const double former = all.history.formerVmax(node);
        return former > 0 && halo.vmax > 0 ? static_cast<float>(math::log(halo.vmax / former) / kLnTen) : 0;
    }
    [[nodiscard]] float gigayearsToMerger() const {
        const i64 last = all.history.lastBeforeMerger(node);
        return last < 0 ? -1
                        : static_cast<float>((all.trees.epochOf(links.descendant[last]).years - epoch.years) / 1e9);
    }
    /// The halo, in this frame, whose main branch will take this one's.
    [[nodiscard]] i64 mergerPartner() const {
        const i64 last = all.history.lastBeforeMerger(node);
        if (last < 0) return -1;
        const i64 taker = links.descendant[last];
        const i64 place = all.depthFirst.places[taker] + all.trees.halos[taker].frame - halo.frame;
        return place <= all.depthFirst.mainLeaf[taker] ? all.depthFirst.nodes[place] : -1;
    }
};

using Cell = std::variant<i64, float, std::string_view>;

struct HaloColumn {
    const char* name;
    Cell (*of)(const Line&);
    /// ytree takes what stands in parentheses for the unit. Null for a column that is not measured.
    const char* meaning = nullptr;
};

#define CELL(...) []([[maybe_unused]] const Line& line) -> Cell { return __VA_ARGS__; }

constexpr HaloColumn kTreeColumns[] = {
    {"scale", CELL(line.scaleOf(line.node)), "Scale factor"},
    {"id", CELL(line.all.idOf(line.node)), "Unique over all frames"},
    {"desc_scale", CELL(line.scaleOf(line.descendant)), "Of the descendant; 0 for none"},
    {"desc_id", CELL(line.all.idOf(line.descendant)), "The descendant, in the next frame; -1 for none"},
    {"num_prog", CELL(line.progenitorCount()), "Number of progenitors"},
    {"pid", CELL(line.all.idOf(line.halo.parent)), "The halo that holds a satellite; -1 for a host"},
    {"upid", CELL(line.all.idOf(line.halo.central)), "The central of a satellite's group; -1 for a host"},
    {"desc_pid", CELL(line.descendant < 0 ? -1 : line.all.idOf(line.all.trees.halos[line.descendant].parent)),
     "The descendant's pid"},
    {"phantom", CELL(i64{line.all.trees.isPhantom(line.node)}), "1 where the track is in no group in this frame"},
    {"sam_Mvir", CELL(line.halo.mass), "The same as Mvir (Msun/h)"},
    {"Mvir", CELL(line.halo.mass), "A host's mass in its virial sphere, or a satellite's bound mass (Msun/h)"},
    {"Rvir", CELL(line.halo.radius), "Where Mvir has the virial density (kpc/h comoving)"},
    {"rs", CELL(line.halo.scaleRadius), "The radius of vmax over 2.163 (kpc/h comoving)"},
    {"vrms", CELL(line.halo.dispersion), "Velocity dispersion in three dimensions (km/s physical)"},
    {"mmp?", CELL(i64{line.descendant < 0 || line.links.isMainProgenitor(line.node)}),
     "0 where the descendant has another main progenitor"},
    {"scale_of_last_MM", CELL(line.scaleAt(Event::lastMajorMerger)),
     "Of the last merger with a ratio of peak masses over 0.3; 0 for none"},
    {"vmax", CELL(line.halo.vmax), "Greatest circular velocity (km/s physical)"},
    {"x", CELL(line.halo.position[0]), "Position (Mpc/h comoving)"},
    {"y", CELL(line.halo.position[1]), "Position (Mpc/h comoving)"},
    {"z", CELL(line.halo.position[2]), "Position (Mpc/h comoving)"},
    {"vx", CELL(line.halo.velocity[0]), "Peculiar velocity (km/s physical)"},
    {"vy", CELL(line.halo.velocity[1]), "Peculiar velocity (km/s physical)"},
    {"vz", CELL(line.halo.velocity[2]), "Peculiar velocity (km/s physical)"},
    {"Jx", CELL(line.halo.angularMomentum[0]), "Angular momentum of the bound mass (Msun/h * Mpc/h * km/s physical)"},
    {"Jy", CELL(line.halo.angularMomentum[1]), "Angular momentum of the bound mass (Msun/h * Mpc/h * km/s physical)"},
    {"Jz", CELL(line.halo.angularMomentum[2]), "Angular momentum of the bound mass (Msun/h * Mpc/h * km/s physical)"},
    {"Spin", CELL(line.halo.spin), "Peebles' spin parameter"},
    {"Breadth_first_ID", CELL(line.all.breadthFirst.places[line.node]), "Its place among the tree file's halos"},
    {"Depth_first_ID", CELL(line.all.depthFirst.places[line.node]), "Its place with main progenitors first"},
    {"Tree_root_ID", CELL(line.all.idOf(line.all.depthFirst.nodes[line.all.depthFirst.root[line.node]])),
     "Its last descendant"},
    {"Orig_halo_ID", CELL(line.all.trees.isPhantom(line.node) ? -1 : line.all.series.rowOf(line.node)),
     "Its row of /Subhalo; -1 for a phantom"},
    {"Snap_num", CELL(i64{line.all.series.frames()[line.halo.frame].number}), "The number of its catalogue"},
    {"Next_coprogenitor_depthfirst_ID", CELL(line.all.depthFirst.placeOf(line.links.nextProgenitor[line.node])),
     "The descendant's next progenitor; -1 for none"},
    {"Last_progenitor_depthfirst_ID", CELL(line.all.depthFirst.lastProgenitor[line.node]), "The end of its past"},
    {"Last_mainleaf_depthfirst_ID", CELL(line.all.depthFirst.mainLeaf[line.node]), "The end of its main branch"},
    {"Tidal_Force", CELL(i64{0})},
    {"Tidal_ID", CELL(i64{-1})},
    {"Rs_Klypin", CELL(line.halo.klypinRadius), "The NFW scale radius that gives vmax and Mvir (kpc/h comoving)"},
    {"Mvir_all", CELL(line.halo.mass), "The same as Mvir (Msun/h)"},
    {"M200b", CELL(line.halo.massMean200), "A host's Group_M_Mean200; 0 for a satellite (Msun/h)"},
    {"M200c", CELL(line.halo.massCrit200), "A host's Group_M_Crit200; 0 for a satellite (Msun/h)"},
    {"M500c", CELL(line.halo.massCrit500), "A host's Group_M_Crit500; 0 for a satellite (Msun/h)"},
    {"M2500c", CELL(i64{0})},
    {"Xoff", CELL(line.halo.offset), "From the position to the centre of the bound mass (kpc/h comoving)"},
    {"Voff", CELL(i64{0})},
    {"Spin_Bullock", CELL(line.halo.bullockSpin), "Bullock's spin parameter, with the J over M of the bound mass"},
    {"b_to_a", CELL(line.halo.axisRatios[0]), "Intermediate over major axis of the bound mass"},
    {"c_to_a", CELL(line.halo.axisRatios[1]), "Minor over major axis of the bound mass"},
    {"A[x]", CELL(line.halo.majorAxis[0]), "The major axis, of length 1"},
    {"A[y]", CELL(line.halo.majorAxis[1]), "The major axis, of length 1"},
    {"A[z]", CELL(line.halo.majorAxis[2]), "The major axis, of length 1"},
    {"b_to_a(500c)", CELL(i64{0})},
    {"c_to_a(500c)", CELL(i64{0})},
    {"A[x](500c)", CELL(i64{0})},
    {"A[y](500c)", CELL(i64{0})},
    {"A[z](500c)", CELL(i64{0})},
    {"T/|U|", CELL(i64{0})},
    {"M_pe_Behroozi", CELL(i64{0})},
    {"M_pe_Diemer", CELL(i64{0})},
};

constexpr HaloColumn kHistoryColumns[] = {
    {"Macc", CELL(line.at(Event::lastAsHost).mass), "Mvir at Acc_Scale (Msun/h)"},
    {"Mpeak", CELL(line.at(Event::peakMass).mass), "Greatest Mvir of the main branch so far (Msun/h)"},
    {"Vacc", CELL(line.at(Event::lastAsHost).vmax), "vmax at Acc_Scale (km/s physical)"},
    {"Vpeak", CELL(line.at(Event::peakVmax).vmax), "Greatest vmax of the main branch so far (km/s physical)"},
    {"Halfmass_Scale", CELL(line.scaleAt(Event::halfOfPeakMass)), "The first with half of Mpeak or more"},
    {"Acc_Rate_Inst", CELL(static_cast<float>(line.all.history.lastGrowthRate(line.node))),
     "Growth of Mvir since the frame before (Msun/h/yr)"},
    {"Acc_Rate_100Myr", CELL(line.growthRate(1e8)), "Growth of Mvir over 100 Myr (Msun/h/yr)"},
    {"Acc_Rate_1*Tdyn", CELL(line.growthRate(line.epoch.dynamicalYears)),
     "Growth of Mvir over a dynamical time (Msun/h/yr)"},
    {"Acc_Rate_2*Tdyn", CELL(line.growthRate(2 * line.epoch.dynamicalYears)),
     "Growth of Mvir over two dynamical times (Msun/h/yr)"},
    {"Acc_Rate_Mpeak", CELL(static_cast<float>(line.all.history.peakGrowthRate(line.node))),
     "Growth of Mpeak since z + 0.5 (Msun/h/yr)"},
    {"Mpeak_Scale", CELL(line.scaleAt(Event::peakMass)), "At which Mpeak was reached"},
    {"Acc_Scale", CELL(line.scaleAt(Event::lastAsHost)), "Its last as a host, or its first if it never was one"},
    {"First_Acc_Scale", CELL(line.scaleAt(Event::firstInfall)), "The same, before it first was a satellite"},
    {"First_Acc_Mvir", CELL(line.at(Event::firstInfall).mass), "Mvir at First_Acc_Scale (Msun/h)"},
    {"First_Acc_Vmax", CELL(line.at(Event::firstInfall).vmax), "vmax at First_Acc_Scale (km/s physical)"},
    {"Vmax@Mpeak", CELL(line.at(Event::peakMass).vmax), "vmax at Mpeak_Scale (km/s physical)"},
    {"Tidal_Force_Tdyn", CELL(i64{0})},
    {"Log_(Vmax/Vmax_max(Tdyn;Tmpeak))", CELL(line.logVmaxChange()),
     "log10 of vmax over that a dynamical time ago, or at Mpeak_Scale if that is earlier"},
    {"Time_to_future_merger", CELL(line.gigayearsToMerger()),
     "Until its branch merges into another; -1 for never (Gyr)"},
    {"Future_merger_MMP_ID", CELL(line.all.idOf(line.mergerPartner())), "That other branch in this frame; -1 for none"},
};

constexpr HaloColumn kTrackColumn{"TrackID", CELL(line.links.track[line.node]), "SubhaloTrackID"};

#undef CELL

template <class Visit>
void forEachHaloColumn(HaloFile file, Visit visit) {
    for (const HaloColumn& column : kTreeColumns) visit(column);
    if (file == HaloFile::hlist) std::ranges::for_each(kHistoryColumns, visit);
    visit(kTrackColumn);
}

NodeOrder byTreeAndFrame(const DepthFirst& order, const HaloTrees& trees) {
    std::vector<i64> nodes = order.nodes;
    for (auto root = nodes.begin(); root != nodes.end();) {
        const auto end = nodes.begin() + order.lastProgenitor[*root] + 1;
        std::ranges::stable_sort(root, end, std::greater(), [&](i64 node) { return trees.halos[node].frame; });
        root = end;
    }
    return NodeOrder(std::move(nodes));
}

}  // namespace

HaloLines::HaloLines(const Series& frames)
    : series(frames),
      trees(series),
      roots(rootsAmong(latestFirst(series), trees.links)),
      depthFirst(trees.links, roots),
      breadthFirst(byTreeAndFrame(depthFirst, trees)),
      history(trees, depthFirst) {
    while (firstId < trees.links.size()) firstId *= 10;
    for (const Epoch& epoch : trees.epochs) scales.push_back(fmt::format("{:.12g}", epoch.scale));
}

std::string HaloLines::header(HaloFile file) const {
    std::string names, meanings, unmeasured;
    int index = 0;
    forEachHaloColumn(file, [&](const HaloColumn& column) {
        names += fmt::format("{}{}({})", names.empty() ? "#" : " ", column.name, index++);
        if (column.meaning != nullptr) meanings += fmt::format("#{}: {}\n", column.name, column.meaning);
        if (column.meaning == nullptr) unmeasured += fmt::format(" {}", column.name);
    });
    return fmt::format(
        "{}\n#Omega_M = {:f}; Omega_L = {:f}; h0 = {:f}\n#Full box size = {:.9g} Mpc/h\n{}"
        "#These are not measured, and only keep the others at their indices -{}\n"
        "#Written by isohalo in the format of Consistent Trees\n",
        names, numberOf(series.last(), "Header", "Omega0"), numberOf(series.last(), "Header", "OmegaLambda"),
        trees.hubbleParam, trees.box, meanings, unmeasured);
}

void HaloLines::print(i64 node, HaloFile file, std::string& text) const {
    constexpr std::size_t kMostLetters = 24;  // of a number, with its blank
    std::array<char, (std::size(kTreeColumns) + std::size(kHistoryColumns) + 1) * kMostLetters> letters;
    char* end = letters.data();
    const Line line{*this, node};
    forEachHaloColumn(file, [&](const HaloColumn& column) {
        const auto put = [&]<class T>(T value) {
            if constexpr (std::is_same_v<T, std::string_view>) {
                return std::ranges::copy(value, end).out;
            } else if constexpr (std::is_same_v<T, float>) {
                return std::to_chars(end, end + kMostLetters, value, std::chars_format::general).ptr;
            } else {
                return std::to_chars(end, end + kMostLetters, value).ptr;
            }
        };
        end = std::visit(put, column.of(line));
        *end++ = ' ';
    });
    end[-1] = '\n';
    text.append(letters.data(), end - letters.data());
}

}  // namespace isohalo::trees
