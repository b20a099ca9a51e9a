#include "plan/factored.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <utility>

#include "dense/solver.hpp"
#include "plan/costs.hpp"
#include "plan/cut.hpp"
#include "shifts/spectrum.hpp"
#include "sparse/ordering.hpp"
#include "sparse/pivots.hpp"

namespace hyperjax {
namespace {

constexpr double kBytesPerRow = 160, kBytesPerEntry = 32;  // for the matrix, its ordering and its analysis
constexpr double kBytesPerSparseEntry = 12;                // for the pattern of the sparse columns
constexpr double kGradientBytesPerEntry = 24;
// With so many pairs for each entry of F, the series costs about what the matrix does. With more, it must earn its
// time.
constexpr double kCheapPairs = kMaxClique, kMaxPairs = 2000;
constexpr double kMaxKeptPairs = 1 << 24;  // for more, the series is likely to be all that is needed
constexpr double kSingleShare = 0.2;       // of the tolerance, for rounding in single precision
constexpr double kMeshFill = 1.0 / 32;     // past this share of the square, a quarter of the rows form a dense core
constexpr std::size_t kMeshDegree = 200;   // a matrix with a longer row is no mesh, and dissects badly

// Before a rule is fitted: the fewest that real blocks take, and the usual number.
double least_shifts(const Block& block) { return block.is_squared() ? 1 : 12; }
double likely_shifts(const Block& block) { return block.is_squared() ? 8 : 20; }

// A factor has the fewest flops if its columns are all alike, and it has no fill.
double least_shift_seconds(double rows, double matrix_entries, bool is_single) {
    return costs::core(matrix_entries * matrix_entries / 4 / rows, 0, is_single);
}

// In a gradient, a block of the kind kMinus is a Laplacian with no twins merged. If the entries in each column of F are
// equal, its null vector is constant, so it is a graph's.
bool is_graph_laplacian(const Block& block, const SparseMatrix& matrix) {
    if (block.kind != Kind::kMinus || matrix.size() > block.size()) return false;
    for (std::size_t column = 0; column < block.columns(); ++column) {
        const auto values = block.values.subspan(block.begin(column), block.end(column) - block.begin(column));
        if (std::ranges::adjacent_find(values, std::not_equal_to()) != values.end()) return false;
    }
    return true;
}

class FactoredPlanner {
public:
    FactoredPlanner(const Block& block, const Demand& demand, const Goal& goal, double rival_seconds, Team& team)
        : block_(block),
          demand_(demand),
          goal_(&goal),
          rival_seconds_(rival_seconds),
          team_(&team),
          pairs_(block.pairs()) {}

    BlockPlan plan() {
        if (least_factored_seconds(block_) > rival_seconds_) return {};
        if (block_.is_squared() || goal_->is_proven) survey_.emplace(block_, *goal_->kernels, *team_);
        const auto entries = static_cast<double>(block_.entries());
        const bool is_series_cheap = pairs_ <= kCheapPairs * entries;
        if (is_series_cheap && is_settled_by_series()) return series_plan();

        BlockPlan sparse = sparse_plan();
        const bool is_series_worthwhile = sparse.bytes > goal_->max_bytes || series_seconds() < sparse.seconds / 2;
        if (!is_series_cheap && is_series_worthwhile && pairs_ <= kMaxPairs * entries && survey_) {
            if (is_settled_by_series()) return series_plan();
            if (max_clique() == kAnyClique) {
                BlockPlan with_series = sparse_plan();
                if (with_series.bytes <= std::max(goal_->max_bytes, sparse.bytes)) sparse = std::move(with_series);
            }
        }
        if (sparse.bytes <= goal_->max_bytes || !survey_ || !goal_->is_proven) return sparse;
        BlockPlan last_resort = series_plan();
        last_resort.bytes = sparse.bytes;
        return last_resort;
    }

private:
    [[nodiscard]] double rows() const { return static_cast<double>(block_.size()); }
    [[nodiscard]] double series_seconds() const { return costs::series(static_cast<double>(block_.entries()), pairs_); }

    // Adds the series to the survey, if the goal has a use for it.
    bool is_settled_by_series() {
        if (!survey_ || series_seconds() > rival_seconds_) return false;
        const bool keeps_entries =
            block_.is_squared() && pairs_ <= std::min(kMaxKeptPairs, goal_->max_bytes / kBytesPerEntry);
        lower_ = survey_->add_series(block_, keeps_entries, *team_);
        lower_entries_ = static_cast<double>(survey_->entries);
        if (goal_->quantity != Quantity::kEntropy || !goal_->allows(Route::kSeries)) return false;
        const Errors errors = survey_->series_errors(demand_.centre, demand_.tolerance);
        return errors.t + demand_.centre_error * errors.z <= demand_.tolerance;
    }

    [[nodiscard]] BlockPlan series_plan() const {
        const Survey& survey = survey_.value();  // NOLINT(bugprone-unchecked-optional-access): the callers have looked
        return {.route = Route::kSeries,
                .seconds = std::min(series_seconds(), rival_seconds_ / 2),  // its work is done
                .bytes = 0,
                .errors = survey.series_errors(demand_.centre),
                .start = survey.series};
    }

    // The largest face that the matrix holds as a clique: all of them, if that hardly adds entries.
    [[nodiscard]] std::size_t max_clique() const {
        const double entries = lower_entries_.value_or(std::min(pairs_, rows() * rows() / 2));
        return entries <= 2 * matrix_entries(block_, kMaxClique) ? kAnyClique : kMaxClique;
    }

    BlockPlan sparse_plan() {
        if (!goal_->allows(Route::kSparse)) return {};
        const std::size_t clique = max_clique();
        const bool are_entries_known = lower_entries_ && clique == kAnyClique;
        const double entries = are_entries_known ? 2 * lower_entries_.value_or(0) : matrix_entries(block_, clique);
        const double least_seconds = least_shifts(block_) * least_shift_seconds(rows(), entries, block_.is_squared());
        if (costs::ordering(entries) + (are_entries_known ? least_seconds : 0) > rival_seconds_) return {};

        BlockPlan plan = {.route = Route::kSparse};
        const double entry_bytes =
            kBytesPerEntry + (goal_->quantity == Quantity::kGradient ? kGradientBytesPerEntry : 0);
        plan.bytes = kBytesPerRow * rows() + entry_bytes * entries;
        if (plan.bytes > goal_->max_bytes) return plan;
        const bool reuses_entries = are_entries_known && lower_.has_entries();
        plan.matrix = reuses_entries ? assemble(block_, clique, lower_, *team_) : assemble(block_, clique, *team_);
        lower_ = {};
        // Its pivots then need no subtraction, so the derivative of a very light edge keeps its digits.
        if (goal_->quantity == Quantity::kGradient && is_graph_laplacian(block_, plan.matrix))
            plan.matrix.mass.assign(block_.size(), 1.0);
        subtracts_ = are_entries_known && block_.is_squared() && goal_->quantity != Quantity::kReciprocalSum;
        may_be_single_ = subtracts_;

        choose_layout(plan);
        plan.gap = laplacian_gap(block_, plan.matrix, *team_);
        if (least_shifts(block_) * shift_seconds(plan.layout) > rival_seconds_) return {.gap = plan.gap};
        if (goal_->quantity == Quantity::kReciprocalSum && !block_.is_squared())
            return complex_step_plan(std::move(plan));
        if (!fit_shifts(plan)) return {};
        const bool is_all_single = !plan.layout.has_lanes && std::ranges::all_of(plan.rule.shifts, &Shift::is_single);
        plan.thread_bytes = factorisation_bytes(plan.layout) / (is_all_single ? 2 : 1);
        plan.bytes += pattern_bytes(plan.layout) + plan.thread_bytes;
        plan.seconds = static_cast<double>(plan.shifts) * shift_seconds(plan.layout);
        return plan;
    }

    static double pattern_bytes(const Layout& layout) {
        return kBytesPerSparseEntry * static_cast<double>(layout.sparse_entries) +
               sizeof(Index) * static_cast<double>(layout.rows);
    }

    [[nodiscard]] double shift_seconds(const Layout& layout) const {
        if (goal_->quantity == Quantity::kGradient) return costs::kInversion * costs::shift(layout, false);
        return costs::shift(layout, may_be_single_);
    }

    // An inversion and a complex step need the whole factor of one shift. So does a block whose lanes would not fit.
    [[nodiscard]] Layout layout_of(const Tree& tree, double held_bytes) const {
        const bool is_complex = goal_->quantity == Quantity::kReciprocalSum && !block_.is_squared();
        if (goal_->quantity != Quantity::kGradient && !is_complex) {
            Layout layout = quickest_layout(tree, may_be_single_);
            if (held_bytes + pattern_bytes(layout) + 2 * factorisation_bytes(layout) <= goal_->max_bytes) return layout;
        }
        return lay_out(tree, {});
    }

    void choose_layout(BlockPlan& plan) const {
        const SparseMatrix& matrix = plan.matrix;
        const Buffer<Index> order = minimum_degree(matrix, goal_->max_bytes / sizeof(float), *team_);
        plan.layout = layout_of(elimination_tree(matrix, order, *team_), plan.bytes);

        const double seconds = likely_shifts(block_) * shift_seconds(plan.layout);
        if (!goal_->dissect || seconds < 1.5 * costs::dissection(rows()) || !is_like_a_mesh(plan)) return;
        const Buffer<Index> dissection = goal_->dissect(matrix);
        if (dissection.empty()) return;
        Layout other = layout_of(elimination_tree(matrix, dissection, *team_), plan.bytes);
        if (shift_seconds(other) < shift_seconds(plan.layout)) plan.layout = std::move(other);
    }

    [[nodiscard]] bool is_like_a_mesh(const BlockPlan& plan) const {
        for (std::size_t row = 0; row < plan.matrix.size(); ++row) {
            if (plan.matrix.neighbours(row).size() > kMeshDegree) return false;
        }
        double entries = 0;
        for (const Index count : plan.layout.counts) entries += count;
        return entries < kMeshFill * rows() * rows();
    }

    [[nodiscard]] BlockPlan complex_step_plan(BlockPlan plan) const {
        plan.shifts = 1;
        plan.bytes += pattern_bytes(plan.layout) + 2 * factorisation_bytes(plan.layout);
        plan.seconds = costs::kComplexShift * shift_seconds(plan.layout);
        return plan;
    }

    // False if there is no rule.
    bool fit_shifts(BlockPlan& plan) const {
        Demand demand = demand_;
        demand.shift_seconds = shift_seconds(plan.layout);
        demand.tolerance *= may_be_single_ ? 1 - kSingleShare : 1;
        const bool is_gram = block_.is_squared() && survey_;
        const Spectrum spectrum = is_gram ? gram_spectrum(*survey_, subtracts_, goal_->is_proven)
                                          : linear_spectrum(block_, plan.matrix, plan.gap, *team_);
        std::optional<Rule> rule = fit_rule(spectrum, demand);
        if (!rule) return false;
        plan.rule = std::move(*rule);
        plan.shifts = plan.rule.shifts.size();
        plan.errors = plan.rule.errors;
        plan.start = is_gram && subtracts_ ? survey_->series : diagonal_sums(block_, block_.diagonal, *goal_->kernels);
        if (is_gram && may_be_single_) allow_single_precision(*survey_, plan);
        return true;
    }

    // With lanes, the choice is made again once the core is known.
    void allow_single_precision(const Survey& survey, BlockPlan& plan) const {
        constexpr double kGradientRounding = 3e-7;  // of an entry of an inverse, relatively
        plan.single_budget = {.tolerance = kSingleShare * demand_.tolerance,
                              .centre = demand_.centre,
                              .centre_error = demand_.centre_error,
                              .is_proven = goal_->is_proven};
        const Errors errors = plan.single_budget.errors(plan.rule);
        plan.errors = {.z = plan.errors.z + errors.z, .t = plan.errors.t + errors.t};
        if (plan.layout.has_lanes) return;
        for (Shift& shift : plan.rule.shifts) {
            const double reach = survey.reach(shift.t);
            const double error = single_precision_error(survey.square(shift.t), reach, goal_->is_proven);
            shift.is_single = error < plan.single_budget.allowed(plan.rule, shift);
            if (goal_->quantity != Quantity::kGradient) continue;
            // The weight over γ is largest for the least eigenvalue that is not far below t.
            const double weight =
                std::abs(shift.weights.t - demand_.centre * shift.weights.z) / std::sqrt(shift.t + survey.least);
            shift.is_single &= kGradientRounding * survey.radius(shift.t) * weight < demand_.gradient_tolerance;
        }
    }

    Block block_;
    Demand demand_;
    const Goal* goal_;
    double rival_seconds_;
    Team* team_;
    double pairs_;
    std::optional<Survey> survey_;
    LowerTriangle lower_;
    std::optional<double> lower_entries_;  // once the series has counted them
    bool subtracts_ = false, may_be_single_ = false;
};

}  // namespace

double least_factored_seconds(const Block& block) {
    const auto rows = static_cast<double>(block.size()), factor_entries = static_cast<double>(block.entries());
    if (block.is_squared()) {
        // The series alone settles only a block whose diagonal is far above the rest.
        constexpr double kSeriesAlone = 100;  // entries of F for each row
        const double series = costs::series(factor_entries, factor_entries);
        return factor_entries > kSeriesAlone * rows ? series : series + costs::planning(rows, 3 * factor_entries);
    }
    const double entries = std::min(factor_entries, rows * rows);
    const double shifts = block.kind == Kind::kGraph ? least_shifts(block) : 0;
    constexpr double kLeastFill = 4;  // times the flops with none
    return costs::planning(rows, entries) + shifts * kLeastFill * least_shift_seconds(rows, entries, false);
}

BlockPlan factored_plan(const Block& block, Demand demand, const Goal& goal, double rival_seconds, Team& team) {
    return FactoredPlanner(block, demand, goal, rival_seconds, team).plan();
}

}  // namespace hyperjax
