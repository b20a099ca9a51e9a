#include "dense/batch.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <vector>

#include "dense/solver.hpp"
#include "sparse/route.hpp"
#include "structure/blocks.hpp"

namespace hyperjax {
namespace {

// Vertex entries in a task: enough blocks to fill the lanes with their like, few enough for the cache.
constexpr std::size_t kTaskEntries = std::size_t{1} << 13;

// One thread's workspace.
class Worker {
public:
    Worker(BlockLimits limits, const Kernels& kernels, Team& team, std::size_t threads)
        : limits_(limits), kernels_(&kernels), team_(&team, threads), solver_(kernels) {}

    void run(const RawEdges& edges, std::span<const std::int64_t> offsets, Scores out) {
        blocks_.clear();
        chosen_.clear();
        items_.clear();
        for (std::size_t i = 0; i < out.entropies.size(); ++i) {
            const RawEdges raw =
                edges.rows(static_cast<std::size_t>(offsets[i]), static_cast<std::size_t>(offsets[i + 1]));
            out.entropies[i] = add(raw, i, out.sizes.subspan(2 * i, 2));
        }
        views_.clear();
        for (const std::size_t block : chosen_) views_.push_back(blocks_[block]);
        sums_.resize(views_.size());
        solver_.solve(views_, sums_, team_);
        std::size_t block = 0;
        for (Item& item : items_) {
            for (; block < item.end; ++block) {
                item.sums.z += sums_[block].z;
                item.sums.t += sums_[block].t;
            }
            out.entropies[item.place] = std::log(item.sums.z) - item.sums.t / item.sums.z;
        }
    }

private:
    struct Item {
        std::size_t place;
        std::size_t end;  // of its blocks, among the chosen
        Sums sums;
    };

    // Queues a hypergraph's blocks. Returns its entropy if it needs no solver, and otherwise NaN.
    double add(const RawEdges& raw, std::size_t place, std::span<std::int64_t> sizes) {
        constexpr double kLeft = std::numeric_limits<double>::quiet_NaN();
        const std::size_t first = blocks_.size();
        blocks_.known.clear();
        sizes[0] = sizes[1] = 0;
        if (!edge_finder_.find(raw, grouper_, team_, edges_)) return kLeft;
        sizes[0] = static_cast<std::int64_t>(edges_.vertices.size());
        sizes[1] = static_cast<std::int64_t>(edges_.size());
        if (edges_.is_trivial()) return 0;
        face_finder_.find(edges_, grouper_, team_, matrix_, blocks_.known);
        sizes[0] = std::ssize(matrix_.base) + std::ssize(blocks_.known) - std::ranges::count(blocks_.known, 0.0);
        block_finder_.find(matrix_, grouper_, team_, blocks_);
        const auto is_large = [&](std::size_t i) {
            const Block block = blocks_[i];
            return block.size() > limits_.plain || (block.size() > limits_.graded && is_graded(block));
        };
        Sums sums = known_sums(blocks_.known, *kernels_, team_);
        for (std::size_t i = first; i < blocks_.size(); ++i) {
            if (!is_large(i)) continue;
            if (limits_.sparse_bytes == 0) return kLeft;
            const auto mass = std::span(blocks_.mass)
                                  .subspan(static_cast<std::size_t>(blocks_.row_bounds[i]),
                                           matrix_.is_graph() ? blocks_[i].size() : 0);
            sums += sparse_sums(blocks_[i], mass, {.kernels = kernels_, .max_bytes = limits_.sparse_bytes}, team_);
        }
        for (std::size_t i = first; i < blocks_.size(); ++i) {
            if (!is_large(i)) chosen_.push_back(i);
        }
        items_.push_back({.place = place, .end = chosen_.size(), .sums = sums});
        return kLeft;
    }

    BlockLimits limits_;
    const Kernels* kernels_;
    Team team_;
    Grouper grouper_;
    EdgeFinder edge_finder_;
    FaceFinder face_finder_;
    BlockFinder block_finder_;
    DenseSolver solver_;
    Edges edges_;
    Coupled matrix_;
    Blocks blocks_;
    std::vector<std::size_t> chosen_;
    std::vector<Item> items_;
    std::vector<Block> views_;
    std::vector<Sums> sums_;
};

}  // namespace

std::vector<std::size_t> task_cuts(std::span<const std::int64_t> offsets, std::size_t k, std::size_t least) {
    std::vector<std::size_t> cuts = {0};
    for (std::size_t i = 1; i < offsets.size(); ++i) {
        const auto rows = static_cast<std::size_t>(offsets[i] - offsets[cuts.back()]);
        if ((rows * k >= kTaskEntries && i - cuts.back() >= least) || i + 1 == offsets.size()) cuts.push_back(i);
    }
    return cuts;
}

void batch_entropies(const RawEdges& edges, std::span<const std::int64_t> offsets, BlockLimits limits,
                     const Kernels& kernels, Team& team, Scores out) {
    const std::vector<std::size_t> cuts = task_cuts(offsets, edges.k);
    std::vector<std::optional<Worker>> workers(team.size());
    team.run(cuts.size() - 1, [&](std::size_t task, std::size_t index) {
        std::optional<Worker>& worker = workers[index];
        const std::size_t count = cuts[task + 1] - cuts[task];
        (worker ? *worker : worker.emplace(limits, kernels, team, cuts.size() == 2 ? team.size() : 1))
            .run(edges, offsets.subspan(cuts[task], count + 1),
                 {.entropies = out.entropies.subspan(cuts[task], count),
                  .sizes = out.sizes.subspan(2 * cuts[task], 2 * count)});
        team.advance(count);
    });
}

}  // namespace hyperjax
