// The gradients of a batch whose rows have mixed sizes.
#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "gradient/batch.hpp"
#include "gradient/small_mixed.hpp"
#include "gradient/tasks.hpp"
#include "mixed/matrix.hpp"
#include "mixed/pullback.hpp"
#include "mixed/zero_weights.hpp"
#include "plan/planner.hpp"

namespace hyperjax {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// One hypergraph of a task.
struct Item {
    std::size_t place = 0;
    MixedRows raw;
    std::span<double> row_gradient;
    MixedEdges edges;
    MixedMatrix matrix;
    std::size_t first_entry = 0;  // in the task's blocks
    Buffer<Index> column_order;   // of the matrix's columns there
};

// With no weight at all, the entropy jumps from 0 to that of one edge, unless that has one non-zero eigenvalue.
void set_gradient_at_origin(const MixedRows& raw, std::span<double> gradient) {
    for (std::size_t row = 0; row < raw.size(); ++row)
        gradient[row] = raw.size_of(row) > 2 && raw.measure != Measure::kIncidence ? kInfinity : 0;
}

// A row of two or more vertices has no edge only if its derivative is infinite.
template <class OfEdge>
void set_row_gradient(const Item& item, const OfEdge& of_edge) {
    for (std::size_t row = 0; row < item.raw.size(); ++row) {
        const Index edge = item.edges.origins[row];
        if (edge != kNone) {
            item.row_gradient[row] = of_edge(edge);
        } else {
            item.row_gradient[row] = item.raw.size_of(row) < 2 ? 0 : kInfinity;
        }
    }
}

// One thread's workspace.
class Worker {
public:
    Worker(const Goal& goal, Team& team, std::size_t threads)
        : goal_(&goal), team_(&team, threads), solver_(goal), small_(*goal.kernels) {}

    std::vector<std::size_t> run(const MixedRows& rows, std::span<const std::int64_t> offsets, Gradients out) {
        blocks_.clear();
        ranges_.clear();
        const bool may_skip_blocks = is_always_small(SmallMatrices::kMaxSpan, *goal_);
        for (std::size_t i = 0; i < out.entropies.size(); ++i) {
            if (ranges_.size() == items_.size()) items_.emplace_back();
            const auto begin = static_cast<std::size_t>(offsets[i]), end = static_cast<std::size_t>(offsets[i + 1]);
            Item& item = items_[ranges_.size()];
            item.place = i;
            item.raw = rows.rows(begin, end);
            item.row_gradient = out.derivatives.subspan(begin, end - begin);
            if (may_skip_blocks && small_.add(item.raw, out.entropies[i], item.row_gradient)) continue;
            add(item, out.entropies[i]);
        }
        small_.solve(team_);
        solver_.solve(blocks_, ranges_, team_);
        std::vector<std::size_t> nearly_stationary;
        for (std::size_t i = 0; i < ranges_.size(); ++i) {
            const BlockRange& range = ranges_[i];
            out.entropies[items_[i].place] = std::max(std::log(range.sums.z) - range.mean_log(), 0.0);
            const double largest = pull_back(items_[i], range);
            if (is_nearly_stationary(range, largest, *goal_)) nearly_stationary.push_back(items_[i].place);
        }
        return nearly_stationary;
    }

private:
    // Queues a hypergraph's blocks, or gives its results if it needs no solver.
    void add(Item& item, double& entropy) {
        const Measure measure = item.raw.measure;
        const bool is_valid = edge_finder_.find(item.raw, grouper_, team_, item.edges);
        if (!is_valid || (measure == Measure::kTensor && item.edges.order() == 2)) {
            entropy = std::numeric_limits<double>::quiet_NaN();
            std::ranges::fill(item.row_gradient, entropy);
            return;
        }
        entropy = 0;
        if (item.edges.scale == 0) {
            set_gradient_at_origin(item.raw, item.row_gradient);
            return;
        }
        zero_weights_.remove_infinite(item.edges, measure, team_);
        if (item.edges.is_trivial(measure)) {
            set_row_gradient(item, [](Index /*edge*/) { return 0.0; });
            return;
        }
        const std::size_t first_block = blocks_.size();
        item.first_entry = blocks_.rows.size();
        blocks_.known.clear();
        block_finder_.find(item.edges, measure, Twins::kKeep, grouper_, team_, item.matrix, blocks_);
        item.column_order.clear();
        if (!item.matrix.rows.empty())
            item.column_order.assign(block_finder_.column_order().begin(), block_finder_.column_order().end());
        const Sums known = known_sums(blocks_.known, *goal_->kernels, team_);
        ranges_.push_back({.first = first_block, .end = blocks_.size(), .sums = known});
    }

    // W in the order of the item's own matrix.
    MatrixGradient gather(const Item& item, double mean_log) {
        const MixedMatrix& matrix = item.matrix;
        diagonal_.assign(matrix.base.size(), std::numeric_limits<double>::quiet_NaN());
        pulls_.resize(matrix.rows.size());
        std::size_t entry = item.first_entry;
        for (const Index column : item.column_order) {
            for (Index i = matrix.bounds[column]; i < matrix.bounds[column + 1]; ++i, ++entry) {
                diagonal_[matrix.rows[i]] = solver_.diagonal()[static_cast<std::size_t>(blocks_.rows[entry])];
                pulls_[i] = solver_.pulls()[entry];
            }
        }
        for (std::size_t row = 0; row < diagonal_.size(); ++row) {
            const bool is_in_no_block = std::isnan(diagonal_[row]);
            if (!is_in_no_block || matrix.base[row] == 0) continue;
            const double gamma = matrix.gamma_alone(row);
            diagonal_[row] = (mean_log - std::log(gamma)) / (matrix.kind == Kind::kGram ? 2 * gamma : 1);
        }
        return {.diagonal = diagonal_, .pulls = pulls_};
    }

    // Sets the derivative of each row. Returns the largest one in a relative weight, times Z.
    double pull_back(const Item& item, const BlockRange& range) {
        const std::span<const double> gradient =
            pullback_.edge_gradient(item.edges, item.matrix, item.raw.measure, gather(item, range.mean_log()));
        set_row_gradient(item, [&](Index edge) { return gradient[edge] / range.sums.z / item.edges.scale; });
        double largest = 0;
        for (const double derivative : gradient) largest = std::max(largest, std::abs(derivative));
        // Zhou's matrix does not grow with the weights, so its derivatives are smaller by about a degree.
        if (item.raw.measure == Measure::kZhou) largest *= least_positive(item.matrix.degrees);
        return largest;
    }

    static double least_positive(std::span<const double> values) {
        double least = kInfinity;
        for (const double value : values) least = std::min(least, value > 0 ? value : kInfinity);
        return least;
    }

    const Goal* goal_;
    Team team_;
    Grouper grouper_;
    MixedEdgeFinder edge_finder_;
    ZeroWeightFilter zero_weights_;
    MixedBlockFinder block_finder_;
    BlockGradients solver_;
    SmallMixedGradients small_;
    MixedPullback pullback_;
    Blocks blocks_;
    std::vector<BlockRange> ranges_;
    std::vector<Item> items_;  // one for each range; the others only keep their memory
    Buffer<double> diagonal_, pulls_;
};

}  // namespace

void batch_gradients(const MixedRows& rows, std::span<const std::int64_t> offsets, Goal goal, Team& team,
                     Gradients out) {
    run_gradient_tasks<Worker>(rows, offsets, std::move(goal), team, out);
}

}  // namespace hyperjax
