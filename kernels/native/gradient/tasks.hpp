// Shares a batch of gradients among the threads, whatever kind of rows it has.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "batch/entropies.hpp"
#include "gradient/batch.hpp"
#include "gradient/blocks.hpp"

namespace hyperjax {

// A derivative is within this share of the largest one. The tolerances are for Z times a derivative, which is usually
// of order 1. Where it turns out far smaller, the hypergraph is solved again with the tight one.
inline constexpr double kRelativeError = 1e-8, kUsualTolerance = 1e-9, kTightTolerance = 1e-12;

// Whether the goal's tolerance is too loose for a hypergraph whose largest derivative, times Z, is this.
inline bool is_nearly_stationary(const BlockRange& hypergraph, double largest, const Goal& goal) {
    return hypergraph.has_shifts && largest * kRelativeError < goal.gradient_tolerance;
}

// Worker::run(rows, offsets, out) solves some hypergraphs, and returns those that are nearly stationary.
template <class Worker, class Rows>
void run_gradient_tasks(const Rows& rows, std::span<const std::int64_t> offsets, Goal goal, Team& team, Gradients out) {
    goal.quantity = Quantity::kGradient;
    goal.gradient_tolerance = kUsualTolerance;
    Goal tight = goal;
    tight.gradient_tolerance = kTightTolerance;
    const std::vector<std::size_t> cuts = task_cuts(rows, offsets);
    const std::size_t threads = cuts.size() == 2 ? team.size() : 1;  // a lone task has them all
    std::vector<std::optional<Worker>> workers(team.size());
    team.run(cuts.size() - 1, [&](std::size_t task, std::size_t index) {
        const auto solve = [&](Worker& worker, std::size_t first, std::size_t count) {
            return worker.run(rows, offsets.subspan(first, count + 1),
                              {.entropies = out.entropies.subspan(first, count), .derivatives = out.derivatives});
        };
        std::optional<Worker>& worker = workers[index];
        const std::size_t first = cuts[task], count = cuts[task + 1] - first;
        for (const std::size_t place : solve(worker ? *worker : worker.emplace(goal, team, threads), first, count)) {
            Worker careful(tight, team, threads);
            solve(careful, first + place, 1);
        }
        team.advance(count);
    });
}

}  // namespace hyperjax
