#include "batch/entropies.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <type_traits>

#include "dense/solver.hpp"
#include "mixed/matrix.hpp"
#include "mixed/small.hpp"
#include "plan/run.hpp"
#include "structure/finder.hpp"

namespace hyperjax {
namespace {

// Vertex entries in a task: enough blocks to fill the lanes with their like, few enough for the cache.
constexpr std::size_t kTaskEntries = std::size_t{1} << 13;
// A larger hypergraph shares its own work among the threads.
constexpr std::size_t kMaxSideBySideEntries = std::size_t{1} << 22;
constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

double entropy_of(Sums sums) { return std::max(std::log(sums.z) - sums.t / sums.z, 0.0); }

template <class Rows>
constexpr bool kAreMixed = std::is_same_v<Rows, MixedRows>;
template <class Rows>
using FinderFor = std::conditional_t<kAreMixed<Rows>, MixedStructureFinder, StructureFinder>;

// The hypergraphs first:first + count.
Scores part_of(Scores scores, std::size_t first, std::size_t count) {
    return {.entropies = scores.entropies.subspan(first, count),
            .sizes = scores.sizes.empty() ? scores.sizes : scores.sizes.subspan(2 * first, 2 * count)};
}

void set_sizes(Scores scores, std::size_t place, const FoundStructure& found) {
    if (scores.sizes.empty()) return;
    scores.sizes[2 * place] = found.vertices;
    scores.sizes[2 * place + 1] = found.edges;
}

// One thread's workspace. The small blocks of all a task's hypergraphs share the lanes.
template <class Rows>
class Worker {
public:
    Worker(const Goal& goal, Team& team) : goal_(&goal), team_(&team), solver_(*goal.kernels) {}

    // It leaves out each hypergraph that needs all the threads, or may need all the memory, and marks it.
    void run(const Rows& edges, std::span<const std::int64_t> offsets, Scores out, std::span<char> is_left) {
        blocks_.clear();
        small_.clear();
        items_.clear();
        for (std::size_t i = 0; i < out.entropies.size(); ++i) {
            const Rows raw = edges.rows(static_cast<std::size_t>(offsets[i]), static_cast<std::size_t>(offsets[i + 1]));
            if (add_whole(raw, i)) continue;
            const std::size_t first = blocks_.size();
            const FoundStructure found = finder_.find(raw, team_, blocks_);
            set_sizes(out, i, found);
            out.entropies[i] = found.is_trivial ? 0 : kNaN;
            if (found.is_valid && !found.is_trivial) is_left[i] = add(i, first) ? 0 : 1;
        }
        solve_whole(out.entropies);
        views_.clear();
        for (const std::size_t block : small_) views_.push_back(blocks_[block]);
        sums_.resize(views_.size());
        solver_.solve(views_, sums_, team_);
        std::size_t block = 0;
        for (Item& item : items_) {
            for (; block < item.end; ++block) item.sums += sums_[block];
            out.entropies[item.place] = entropy_of(item.sums);
        }
    }

private:
    struct Item {
        std::size_t place = 0;
        std::size_t end = 0;  // of its blocks, among the small ones
        Sums sums;
    };

    // Queues a small hypergraph of mixed sizes as one matrix, if the planner would take any block of that size so.
    bool add_whole(const Rows& raw, std::size_t place) {
        if constexpr (kAreMixed<Rows>) {
            if (is_always_small(SmallMatrices::kMaxSpan, *goal_) && whole_.add(raw).has_value()) {
                whole_places_.push_back(place);
                return true;
            }
        }
        return false;
    }

    void solve_whole(std::span<double> entropies) {
        if (whole_places_.empty()) return;
        sums_.resize(whole_places_.size());
        solver_.solve(whole_.triangles(), sums_, team_);
        for (std::size_t i = 0; i < sums_.size(); ++i) entropies[whole_places_[i]] = entropy_of(sums_[i]);
        whole_.clear();
        whole_places_.clear();
    }

    // Solves the large blocks from `first` on, and queues the small ones. False if it leaves the hypergraph out.
    bool add(std::size_t place, std::size_t first) {
        const std::size_t queued = small_.size();
        Sums sums = known_sums(blocks_.known, *goal_->kernels, team_);
        for (std::size_t i = first; i < blocks_.size(); ++i) {
            if (is_small(blocks_[i], *goal_)) small_.push_back(i);
        }
        if (small_.size() - queued < blocks_.size() - first) {
            const std::optional<Sums> large = large_blocks(first, sums);
            if (!large) {
                small_.resize(queued);
                return false;
            }
            sums += *large;
        }
        items_.push_back({.place = place, .end = small_.size(), .sums = sums});
        return true;
    }

    std::optional<Sums> large_blocks(std::size_t first, Sums known) {
        const std::vector<Block> blocks = blocks_.views(first, blocks_.size());
        if (std::ranges::any_of(blocks, [](const Block& block) { return block.size() > kMaxSideBySideBlock; }))
            return std::nullopt;
        const Plan plan(blocks, known, *goal_, team_);
        if (std::ranges::any_of(plan.large, [&](const BlockPlan& own) { return own.bytes > goal_->max_bytes; }))
            return std::nullopt;
        return large_sums(plan.large, *goal_, team_);
    }

    const Goal* goal_;
    Team team_;
    FinderFor<Rows> finder_;
    SmallMatrices whole_;
    std::vector<std::size_t> whole_places_;
    DenseSolver solver_;
    Blocks blocks_;
    std::vector<std::size_t> small_;
    std::vector<Item> items_;
    std::vector<Block> views_;
    std::vector<Sums> sums_;
};

// The sizes are set before anything is thrown.
template <class Rows>
double entropy_alone(const Rows& edges, const Goal& goal, Team& team, Scores out) {
    Blocks blocks;
    const FoundStructure found = FinderFor<Rows>().find(edges, team, blocks);
    set_sizes(out, 0, found);
    if (!found.is_valid || found.is_trivial) return found.is_valid ? 0 : kNaN;
    Sums sums = known_sums(blocks.known, *goal.kernels, team);
    const Plan plan(blocks.views(0, blocks.size()), sums, goal, team);
    plan.require_room(goal);
    return entropy_of(sums += run_plan(plan, goal, team));
}

template <class Rows>
void run_tasks(const Rows& edges, std::span<const std::int64_t> offsets, const Goal& goal, IfTooLarge if_too_large,
               Team& team, Scores out) {
    const std::size_t items = out.entropies.size();
    const bool are_all_alone = items == 1 || edges.labels.size() > items * kMaxSideBySideEntries;
    Buffer<char> is_left(items, are_all_alone ? 1 : 0);
    if (!are_all_alone) {
        const std::vector<std::size_t> cuts = task_cuts(edges, offsets);
        std::vector<std::optional<Worker<Rows>>> workers(team.size());
        team.run(cuts.size() - 1, [&](std::size_t task, std::size_t index) {
            std::optional<Worker<Rows>>& worker = workers[index];
            const std::size_t first = cuts[task], count = cuts[task + 1] - first;
            const std::span<char> marks = std::span(is_left).subspan(first, count);
            (worker ? *worker : worker.emplace(goal, team))
                .run(edges, offsets.subspan(first, count + 1), part_of(out, first, count), marks);
            team.advance(static_cast<std::size_t>(std::ranges::count(marks, 0)));
        });
    }
    for (std::size_t i = 0; i < items; ++i) {
        if (is_left[i] == 0) continue;
        team.check();
        const Rows raw = edges.rows(static_cast<std::size_t>(offsets[i]), static_cast<std::size_t>(offsets[i + 1]));
        try {
            out.entropies[i] = entropy_alone(raw, goal, team, part_of(out, i, 1));
        } catch (const TooLarge&) {
            if (if_too_large == IfTooLarge::kThrow) throw;
            out.entropies[i] = kNaN;
        }
        team.advance(1);
    }
}

}  // namespace

std::vector<std::size_t> task_cuts(std::span<const std::int64_t> offsets, std::size_t k, std::size_t least) {
    std::vector<std::size_t> cuts = {0};
    for (std::size_t i = 1; i < offsets.size(); ++i) {
        const auto rows = static_cast<std::size_t>(offsets[i] - offsets[cuts.back()]);
        if ((rows * k >= kTaskEntries && i - cuts.back() >= least) || i + 1 == offsets.size()) cuts.push_back(i);
    }
    return cuts;
}

std::vector<std::size_t> task_cuts(const RawEdges& edges, std::span<const std::int64_t> offsets) {
    return task_cuts(offsets, edges.k);
}

std::vector<std::size_t> task_cuts(const MixedRows& rows, std::span<const std::int64_t> offsets) {
    Buffer<std::int64_t> first_entries(offsets.size());
    std::ranges::transform(offsets, first_entries.begin(),
                           [&](std::int64_t row) { return rows.bounds[static_cast<std::size_t>(row)]; });
    return task_cuts(first_entries, 1);
}

void batch_entropies(const RawEdges& edges, std::span<const std::int64_t> offsets, const Goal& goal,
                     IfTooLarge if_too_large, Team& team, Scores out) {
    run_tasks(edges, offsets, goal, if_too_large, team, out);
}

void batch_entropies(const MixedRows& rows, std::span<const std::int64_t> offsets, const Goal& goal, Team& team,
                     std::span<double> entropies) {
    run_tasks(rows, offsets, goal, IfTooLarge::kGiveNaN, team, {.entropies = entropies, .sizes = {}});
}

}  // namespace hyperjax
