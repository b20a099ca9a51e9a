#include "distance/mixtures.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <optional>
#include <vector>

#include "dense/solver.hpp"

namespace hyperjax {
namespace {

constexpr std::size_t kTaskEntries = std::size_t{1} << 15;  // of the densities: a task's mixtures stay in the cache

using Pair = std::array<const Density*, 2>;

Pair pair_at(std::span<const Density> densities, std::span<const std::int64_t> pairs, std::size_t i) {
    return {&densities[static_cast<std::size_t>(pairs[2 * i])], &densities[static_cast<std::size_t>(pairs[2 * i + 1])]};
}

// One thread's workspace.
class Worker {
public:
    Worker(std::size_t label_count, std::size_t max_block, const Kernels& kernels, Team& team)
        : max_block_(max_block),
          team_(&team, 1),
          solver_(kernels),
          parents_(label_count),
          places_(label_count),
          blocks_of_(label_count) {}

    void run(std::span<const Density> densities, std::span<const std::int64_t> pairs, std::span<double> out) {
        blocks_.clear();
        entries_.clear();
        for (std::size_t i = 0; i < out.size(); ++i)
            out[i] = add(pair_at(densities, pairs, i), i) ? 0 : std::numeric_limits<double>::quiet_NaN();
        triangles_.clear();
        for (const Part& part : blocks_)
            triangles_.push_back({.n = part.size, .entries = std::span(entries_).subspan(part.start, part.entries())});
        sums_.resize(triangles_.size());
        solver_.solve(triangles_, sums_, team_);
        for (std::size_t i = 0; i < sums_.size(); ++i) out[blocks_[i].owner] -= sums_[i].t;
    }

private:
    struct Part {
        std::size_t owner, size = 0, start = 0;

        [[nodiscard]] std::size_t entries() const { return size * (size + 1) / 2; }
    };

    // Queues the blocks of a mixture. False if it is declined.
    bool add(Pair pair, std::size_t owner) {
        if (pair[0]->labels.empty() || pair[1]->labels.empty()) return false;
        const std::size_t first = blocks_.size();
        connect(pair, owner);
        const auto own = std::span(blocks_).subspan(first);
        if (std::ranges::any_of(own, [&](const Part& part) { return part.size > max_block_; })) {
            blocks_.erase(blocks_.begin() + static_cast<std::ptrdiff_t>(first), blocks_.end());
            return false;
        }
        for (Part& part : own) {
            part.start = entries_.size();
            entries_.resize(part.start + part.entries(), 0.0);
        }
        for (const Density* density : pair) add_half(*density);
        return true;
    }

    // Gives each label of the pair a block, and a place in it.
    void connect(Pair pair, std::size_t owner) {
        for (const Density* density : pair) {
            for (const Index label : density->labels) {
                parents_[label] = label;
                places_[label] = blocks_of_[label] = kNone;
            }
        }
        for (const Density* density : pair) {
            for (std::size_t block = 1; block < density->bounds.size(); ++block) {
                const Index root = root_of(parents_, density->labels[density->bounds[block - 1]]);
                for (Index i = density->bounds[block - 1] + 1; i < density->bounds[block]; ++i)
                    parents_[root_of(parents_, density->labels[i])] = root;
            }
        }
        for (const Density* density : pair) {
            for (const Index label : density->labels) {
                if (places_[label] != kNone) continue;
                Index& block = blocks_of_[root_of(parents_, label)];
                if (block == kNone) {
                    block = static_cast<Index>(blocks_.size());
                    blocks_.push_back({.owner = owner});
                }
                blocks_of_[label] = block;
                places_[label] = static_cast<Index>(blocks_[block].size++);
            }
        }
    }

    void add_half(const Density& density) {
        const double* entry = density.entries.data();
        for (std::size_t block = 1; block < density.bounds.size(); ++block) {
            const Part& part = blocks_[blocks_of_[density.labels[density.bounds[block - 1]]]];
            rows_.clear();
            for (Index i = density.bounds[block - 1]; i < density.bounds[block]; ++i)
                rows_.push_back(places_[density.labels[i]]);
            double* target = &entries_[part.start];
            for (std::size_t j = 0; j < rows_.size(); ++j) {
                for (std::size_t i = j; i < rows_.size(); ++i)
                    target[packed(part.size, std::max(rows_[i], rows_[j]), std::min(rows_[i], rows_[j]))] +=
                        *entry++ / 2;
            }
        }
    }

    std::size_t max_block_;
    Team team_;
    DenseSolver solver_;
    Buffer<Index> parents_, places_, blocks_of_;  // by label
    Buffer<Index> rows_;
    Buffer<double> entries_;
    std::vector<Part> blocks_;
    std::vector<Triangle> triangles_;
    std::vector<Sums> sums_;
};

}  // namespace

void mixture_entropies(std::span<const Density> densities, std::span<const std::int64_t> pairs, std::size_t label_count,
                       std::size_t max_block, const Kernels& kernels, Team& team, std::span<double> out) {
    std::vector<std::size_t> cuts = {0};
    for (std::size_t i = 0, entries = 0; i < out.size(); ++i) {
        for (const Density* density : pair_at(densities, pairs, i)) entries += density->entries.size() + 1;
        if (entries < kTaskEntries && i + 1 < out.size()) continue;
        cuts.push_back(i + 1);
        entries = 0;
    }
    std::vector<std::optional<Worker>> workers(team.size());
    team.run(cuts.size() - 1, [&](std::size_t task, std::size_t index) {
        std::optional<Worker>& worker = workers[index];
        const std::size_t count = cuts[task + 1] - cuts[task];
        (worker ? *worker : worker.emplace(label_count, max_block, kernels, team))
            .run(densities, pairs.subspan(2 * cuts[task], 2 * count), out.subspan(cuts[task], count));
        team.advance(count);
    });
}

}  // namespace hyperjax
