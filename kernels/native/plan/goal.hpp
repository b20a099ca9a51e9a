// What the planner is asked, and its answer for one block.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <stdexcept>

#include "shifts/gap.hpp"
#include "shifts/rule.hpp"
#include "sparse/determinants.hpp"
#include "sparse/layout.hpp"
#include "sparse/matrix.hpp"
#include "structure/blocks.hpp"
#include "support/routes.hpp"

namespace hyperjax {

enum class Quantity : std::uint8_t {
    kEntropy,        // Z and T
    kReciprocalSum,  // Σ 1/γ over the non-zero γ of connected blocks, in the place of Z
    kGradient,       // Z and T, and their derivatives
};

// What the shifts of an exact entropy may add to its error. It is also the relative error of Σ 1/γ.
inline constexpr double kExactTolerance = 5e-11;

struct Goal {
    const Kernels* kernels = nullptr;
    double max_bytes = 0;  // for one block
    Quantity quantity = Quantity::kEntropy;
    double tolerance = kExactTolerance;
    bool is_proven = false;         // whether the errors must be bounds, where a model would need fewer shifts
    double gradient_tolerance = 0;  // as in a Demand
    bool is_whole = true;           // whether the blocks are all those of their hypergraph
    unsigned barred_routes = 0;     // a bit for each route that may not be taken
    // Another order for a mesh, or an empty one.
    std::function<Buffer<Index>(const SparseMatrix&)> dissect = nullptr;

    [[nodiscard]] bool allows(Route route) const { return (barred_routes >> static_cast<unsigned>(route) & 1U) == 0; }
};

// Nothing as large as a factor is held until it runs.
struct BlockPlan {
    Block block = {};
    Route route = Route::kSeries;
    double seconds = HUGE_VAL;  // by plan/costs.hpp
    double bytes = HUGE_VAL;    // on one thread. Past the limit, no route fits, and this is the least that one needs.
    std::size_t shifts = 0;
    Demand demand = {};
    Errors errors = {};
    Sums start = {};                        // what the shifts add to: the sums of the diagonal, or the series
    std::optional<Gap> gap = std::nullopt;  // of a Laplacian, if it has been found

    // For the sparse route.
    Rule rule = {};
    SingleBudget single_budget = {};
    SparseMatrix matrix = {};
    Layout layout = {};
    double thread_bytes = 0;  // for each further thread
};

// Thrown before a factor past the limit is allocated.
struct TooLarge : std::length_error {
    TooLarge(double bytes, std::size_t rows)
        : std::length_error("a block's factor does not fit the limit on memory"), needed(bytes), block(rows) {}

    double needed;
    std::size_t block;
};

}  // namespace hyperjax
