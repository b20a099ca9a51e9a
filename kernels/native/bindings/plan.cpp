#include "bindings/plan.hpp"

#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/unique_ptr.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "batch/entropies.hpp"
#include "bindings/boundary.hpp"
#include "dense/solver.hpp"
#include "gradient/batch.hpp"
#include "plan/run.hpp"
#include "simd/dispatch.hpp"

namespace hyperjax {
namespace {

constexpr double kProgressSteps = 1e6;  // of a whole plan

Buffer<Index> checked_order(nb::handle given, std::size_t rows) {
    if (given.is_none()) return {};
    Input<std::int64_t> array;
    require(nb::try_cast(given, array) && array.size() == rows, "an order has each row once");
    Buffer<Index> order;
    Buffer<char> seen(rows, 0);
    for (const std::int64_t row : view(array)) {
        require(row >= 0 && std::cmp_less(row, rows), "an order has each row once");
        require(std::exchange(seen[static_cast<std::size_t>(row)], 1) == 0, "an order has each row once");
        order.push_back(static_cast<Index>(row));
    }
    return order;
}

double entropy(const Input<std::int64_t, 2>& edges, const Input<double>& weights, const Settings& settings) {
    const RawEdges raw = raw_edges(edges, weights);
    const std::array<std::int64_t, 2> bounds = {0, static_cast<std::int64_t>(raw.size())};
    std::array<double, 1> values = {};
    std::array<std::int64_t, 2> sizes = {};
    released(settings.threads, nb::none(), [&](Team& team) {
        batch_entropies(raw, bounds, settings.goal, IfTooLarge::kGiveNaN, team, {.entropies = values, .sizes = sizes});
    });
    return values[0];
}

nb::tuple entropies(const Input<std::int64_t, 2>& edges, const Input<double>& weights,
                    const Input<std::int64_t>& offsets, const Settings& settings, nb::handle advance) {
    const RawEdges raw = raw_edges(edges, weights);
    const Buffer<std::int64_t> bounds = checked_offsets(offsets, raw);
    Buffer<double> values(bounds.size() - 1);
    Buffer<std::int64_t> sizes(2 * values.size());
    released(settings.threads, advance, [&](Team& team) {
        batch_entropies(raw, bounds, settings.goal, IfTooLarge::kGiveNaN, team, {.entropies = values, .sizes = sizes});
    });
    return as_arrays(values, sizes);
}

nb::tuple gradients(const Input<std::int64_t, 2>& edges, const Input<double>& weights,
                    const Input<std::int64_t>& offsets, const Settings& settings, nb::handle advance) {
    RawEdges raw = raw_edges(edges, weights);
    require(raw.weights.size() == raw.size(), "each row needs a weight");
    const Buffer<double> own = copy_of(weights);  // they are read twice
    raw.weights = own;
    raw.keeps_zeros = true;
    const Buffer<std::int64_t> bounds = checked_offsets(offsets, raw);
    Buffer<double> values(bounds.size() - 1), derivatives(raw.size());
    try {
        released(settings.threads, advance, [&](Team& team) {
            batch_gradients(raw, bounds, settings.goal, team, {.entropies = values, .derivatives = derivatives});
        });
    } catch (const TooLarge& refusal) {
        raise_refusal(refusal);
    }
    return as_arrays(values, derivatives);
}

// A plan, with all that it points into.
class HeldPlan {
public:
    HeldPlan(const nb::tuple& arrays, const Input<double>& known, Settings settings, bool is_whole, bool is_reciprocal,
             double proven_tolerance)
        : blocks_(checked_blocks(arrays)), settings_(std::move(settings)) {
        require(proven_tolerance >= 0 && proven_tolerance <= 1, "a tolerance must be from 0 to 1");
        require(!is_reciprocal || blocks_.kind == Kind::kGram || blocks_.kind == Kind::kGraph,
                "only a uniform hypergraph has a resistance");
        Goal& goal = settings_.goal;
        goal.is_whole = is_whole;
        goal.quantity = is_reciprocal ? Quantity::kReciprocalSum : Quantity::kEntropy;
        goal.is_proven = proven_tolerance > 0;
        if (goal.is_proven) goal.tolerance = std::max(proven_tolerance, 1e-15);
        const auto values = view(known);
        released(settings_.threads, nb::none(), [&](Team& team) {
            if (!is_reciprocal) known_ = known_sums(values, *goal.kernels, team);
            require(known_.z >= 0 && std::isfinite(known_.t), "the known values must be finite, and not negative");
            plan_ = std::make_unique<Plan>(blocks_.views(0, blocks_.size()), known_, goal, team);
        });
    }
    HeldPlan(const HeldPlan&) = delete;
    HeldPlan& operator=(const HeldPlan&) = delete;
    ~HeldPlan() = default;

    // One for each large block, and one for the small blocks of each route.
    [[nodiscard]] nb::list steps() const {
        nb::list steps;
        for (const BlockPlan& plan : plan_->large) steps.append(step_of(plan, 1, plan.block.size()));
        for (const Route route : {Route::kTridiagonal, Route::kGraded}) {
            BlockPlan all = {.route = route, .seconds = 0, .bytes = 0};
            std::size_t count = 0, rows = 0;
            for (const Block& block : plan_->small) {
                const BlockPlan one = small_plan(block);
                if (one.route != route) continue;
                ++count;
                rows = std::max(rows, block.size());
                all.seconds += one.seconds;
                all.bytes = std::max(all.bytes, one.bytes);
            }
            if (count > 0) steps.append(step_of(all, count, rows));
        }
        return steps;
    }

    [[nodiscard]] nb::tuple run(nb::handle advance) const {
        const auto is_runnable = [&](const BlockPlan& plan) {
            return plan.bytes <= settings_.goal.max_bytes || (settings_.goal.is_proven && plan.route == Route::kSeries);
        };
        require(std::ranges::all_of(plan_->large, is_runnable), "a block does not fit the limit on memory");
        Sums sums = released(settings_.threads, advance,
                             [&](Team& team) { return run_plan(*plan_, settings_.goal, team, kProgressSteps); });
        sums += known_;
        return nb::make_tuple(sums.z, sums.t);
    }

private:
    static nb::tuple step_of(const BlockPlan& plan, std::size_t blocks, std::size_t rows) {
        return nb::make_tuple(name_of(plan.route), blocks, rows, plan.shifts, plan.seconds, plan.bytes,
                              nb::make_tuple(plan.errors.z, plan.errors.t, plan.demand.centre));
    }

    Blocks blocks_;
    Settings settings_;
    Sums known_;
    std::unique_ptr<Plan> plan_;
};

nb::dict blocks_solved() {
    nb::dict counts;
    for (std::size_t index = 0; index < kRouteNames.size(); ++index)
        counts[nb::cast(kRouteNames[index])] = blocks_solved_by(static_cast<Route>(index)).load();
    return counts;
}

}  // namespace

Settings::Settings(const std::string& instructions, int thread_count, double max_bytes,
                   const std::vector<std::string>& barred, nb::object dissector)
    : goal{.kernels = &kernels_named(instructions), .max_bytes = max_bytes},
      threads(thread_count),
      dissect(std::move(dissector)) {
    require(max_bytes > 0, "the limit on memory must be positive");
    for (const std::string& name : barred) {
        const auto* const found = std::ranges::find(kRouteNames, name);
        require(found != kRouteNames.end(), "there is no route of that name");
        goal.barred_routes |= 1U << static_cast<unsigned>(found - kRouteNames.begin());
    }
    if (dissect.is_none()) return;
    goal.dissect = [function = nb::handle(dissect)](const SparseMatrix& matrix) {
        const nb::gil_scoped_acquire held;
        Buffer<std::int64_t> bounds(matrix.bounds.begin(), matrix.bounds.end());
        Buffer<std::int64_t> columns(matrix.columns.begin(), matrix.columns.end());
        return checked_order(function(to_numpy(std::move(bounds)), to_numpy(std::move(columns))), matrix.size());
    };
}

Buffer<std::int64_t> checked_offsets(const Input<std::int64_t>& offsets, const RawEdges& raw) {
    Buffer<std::int64_t> bounds = copy_of(offsets);
    require_bounds(bounds, raw.size(), 0, "offsets must rise from 0 to the number of edges");
    return bounds;
}

void raise_refusal(const TooLarge& refusal) {
    PyErr_SetObject(PyExc_OverflowError, nb::make_tuple(refusal.needed, refusal.block).ptr());
    throw nb::python_error();
}

void bind_plan(nb::module_& module) {
    nb::class_<Settings>(module, "Settings")
        .def(nb::init<const std::string&, int, double, const std::vector<std::string>&, nb::object>(), nb::arg(),
             nb::arg(), nb::arg(), nb::arg() = std::vector<std::string>(), nb::arg().none() = nb::none());
    nb::class_<HeldPlan>(module, "Plan")
        .def(nb::init<const nb::tuple&, const Input<double>&, const Settings&, bool, bool, double>())
        .def("steps", &HeldPlan::steps)
        .def("run", &HeldPlan::run, nb::arg().none());
    module.attr("progress_steps") = kProgressSteps;
    module.def("entropy", entropy);
    module.def("entropies", entropies, nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none());
    module.def("gradients", gradients, nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none());
    module.def("blocks_solved", blocks_solved);
}

}  // namespace hyperjax
