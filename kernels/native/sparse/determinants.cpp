#include "sparse/determinants.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <vector>

#include "sparse/pivots.hpp"
#include "support/flush.hpp"

namespace hyperjax {
namespace {

constexpr std::size_t kStripColumns = 1024;  // between two checks for Ctrl-C. Short sums also round less.
constexpr double kLeastSingleFlops = 2e5;    // a cheaper core does not repay its conversion

// One thread's workspace. It takes a group of shifts through the sparse columns together, and then through the core one
// by one.
class Factoriser {
public:
    Factoriser(const Analysis& analysis, const Kernels& kernels, Team& team)
        : analysis_(&analysis),
          kernels_(&kernels),
          team_(&team),
          width_(kernels.shift_lanes),
          pattern_(analysis.sparse_pattern()),
          inverse_starts_(analysis.upper.size() * width_),
          factor_(analysis.sparse_entries * width_),
          inverse_pivots_(analysis.sparse_columns * width_),
          leaks_(analysis.upper.mass.size() * width_),
          column_(analysis.upper.size() * width_, 0.0) {}

    void take_sparse_columns(std::span<const Shift> shifts) {
        [[maybe_unused]] const FlushToZero flushing;
        start(shifts);
        for (std::size_t begin = 0; begin < analysis_->sparse_columns; begin += kStripColumns) {
            kernels_->eliminate_columns(pattern_, lanes(), begin,
                                        std::min(begin + kStripColumns, analysis_->sparse_columns));
            keep_sums(sparse_squares_);
        }
        for (std::size_t lane = 0; lane < shifts.size(); ++lane) cores_[lane].resize(analysis_->entries);
        for (const Panel& panel : analysis_->panels) {
            gather_panel(panel, shifts.size());
            keep_sums(core_squares_);
        }
    }

    // F at one shift of the group. Single precision may cause this error.
    double determinant(std::size_t lane, double allowed_error, bool is_proven) {
        const double t = shifts_[lane];
        const double sparse_share = static_cast<double>(determinants_[lane]) + share_of_faces(*analysis_, t);
        if (analysis_->panels.empty()) return sparse_share;
        if (const std::optional<double> share = core_in_single_precision(lane, allowed_error, is_proven))
            return sparse_share + *share;

        Buffer<double> leaks(leaks_.size() / width_);
        for (std::size_t row = analysis_->sparse_columns; row < leaks.size(); ++row)
            leaks[row] = leaks_[row * width_ + lane];
        if (!doubles_) doubles_.emplace(*analysis_, *kernels_, *team_);
        return sparse_share + factorise_core(*analysis_, t, leaks, cores_[lane], *doubles_);
    }

    [[nodiscard]] double half_square(std::size_t lane) const {
        return static_cast<double>(sparse_squares_[lane] + core_squares_[lane]);
    }

private:
    using Totals = std::array<long double, kMaxShiftLanes>;

    ShiftLanes lanes() {
        return {.shifts = shifts_.data(),
                .inverse_starts = inverse_starts_.data(),
                .factor = factor_.data(),
                .inverse_pivots = inverse_pivots_.data(),
                .leaks = leaks_.data(),
                .column = column_.data(),
                .log_determinants = new_determinants_.data(),
                .half_squares = new_squares_.data()};
    }

    // Lanes that are left over repeat the last shift.
    void start(std::span<const Shift> shifts) {
        for (std::size_t lane = 0; lane < width_; ++lane) shifts_[lane] = shifts[std::min(lane, shifts.size() - 1)].t;
        for (std::size_t row = 0; row < analysis_->upper.size(); ++row) {
            for (std::size_t lane = 0; lane < width_; ++lane) {
                const double shift = shifts_[lane] * analysis_->shift_scales[row];
                inverse_starts_[row * width_ + lane] = 1 / (analysis_->upper.diagonal[row] + shift);
                if (!leaks_.empty()) leaks_[row * width_ + lane] = shift;
            }
        }
        determinants_ = sparse_squares_ = core_squares_ = {};
    }

    void keep_sums(Totals& squares) {
        for (std::size_t lane = 0; lane < width_; ++lane) {
            determinants_[lane] += std::exchange(new_determinants_[lane], 0.0);
            squares[lane] += std::exchange(new_squares_[lane], 0.0);
        }
        team_->check();
    }

    // Gives each shift its own copy of a panel, less what the sparse columns take from it.
    void gather_panel(const Panel& panel, std::size_t count) {
        const Index* const rows = &analysis_->panel_rows[panel.rows];
        for (std::size_t j = 0; j < panel.width; ++j) {
            kernels_->gather_column(pattern_, lanes(), panel.first + j);
            for (std::size_t lane = 0; lane < count; ++lane) {
                double* const out = &cores_[lane][panel.values + j * panel.height];
                std::fill_n(out, j, 0.0);
                for (std::size_t i = j; i < panel.height; ++i) out[i] = column_[rows[i] * width_ + lane];
            }
            if (rows[panel.height - 1] - rows[j] == panel.height - 1 - j) {
                std::fill_n(&column_[rows[j] * width_], (panel.height - j) * width_, 0.0);
            } else {
                for (std::size_t i = j; i < panel.height; ++i) std::fill_n(&column_[rows[i] * width_], width_, 0.0);
            }
        }
    }

    // The core's share of F, unless its error would be too large, or turns out to be.
    std::optional<double> core_in_single_precision(std::size_t lane, double allowed_error, bool is_proven) {
        constexpr double kUsualShare = 0.1;  // of the core's ‖K‖², for its worst row
        const double square = 2 * static_cast<double>(core_squares_[lane]);
        const double likely_error = single_precision_error(square, kUsualShare * std::min(square, 1.0), is_proven);
        if (!(likely_error < allowed_error) || analysis_->product_flops < kLeastSingleFlops) return std::nullopt;

        // What the sparse columns have taken from the diagonal keeps all its digits.
        const Buffer<double>& core = cores_[lane];
        Buffer<double> diagonal;
        long double share = 0;
        for (const Panel& panel : analysis_->panels) {
            for (std::size_t j = 0; j < panel.width; ++j) {
                const double start = analysis_->upper.diagonal[panel.first + j] + shifts_[lane];
                const double change = core[panel.values + j * panel.height + j];
                diagonal.push_back(start + change);
                share += std::log1p(change / start);
            }
        }
        single_.choose_scales(*analysis_, diagonal);
        convert(core);
        if (!singles_) singles_.emplace(*analysis_, *kernels_, *team_);
        share += single_.factorise(single_core_, *singles_);
        const bool is_accurate = single_.error(is_proven) < allowed_error && std::isfinite(share);
        return is_accurate ? std::optional(static_cast<double>(share)) : std::nullopt;
    }

    void convert(const Buffer<double>& core) {
        [[maybe_unused]] const FlushToZero flushing;
        single_core_.resize(core.size());
        Buffer<double> row_scales;
        for (const Panel& panel : analysis_->panels) {
            row_scales.resize(panel.height);
            for (std::size_t i = 0; i < panel.height; ++i)
                row_scales[i] = single_.scales[analysis_->panel_rows[panel.rows + i]];
            for (std::size_t j = 0; j < panel.width; ++j) {
                const double* const in = &core[panel.values + j * panel.height];
                float* const out = &single_core_[panel.values + j * panel.height];
                const double scale = row_scales[j];
                for (std::size_t i = 0; i < panel.height; ++i)
                    out[i] = static_cast<float>(in[i] * row_scales[i] * scale);
                out[j] = 0;
            }
        }
    }

    using Lanes = std::array<double, kMaxShiftLanes>;

    alignas(sizeof(Lanes)) Lanes shifts_ = {}, new_determinants_ = {}, new_squares_ = {};
    Totals determinants_ = {}, sparse_squares_ = {}, core_squares_ = {};
    const Analysis* analysis_;
    const Kernels* kernels_;
    Team* team_;
    std::size_t width_;
    SparseColumns pattern_;
    Buffer<double> inverse_starts_, factor_, inverse_pivots_, leaks_, column_;
    std::array<Buffer<double>, kMaxShiftLanes> cores_;
    Buffer<float> single_core_;
    SinglePrecision single_;
    std::optional<Cholesky<double>> doubles_;
    std::optional<Cholesky<float>> singles_;
};

// For a layout with no lanes.
void one_by_one(const Rule& rule, const Analysis& analysis, const Kernels& kernels, Team& team, Progress progress,
                std::span<double> values) {
    team.run(values.size(), [&](std::size_t index, std::size_t /*worker*/) {
        const double t = rule.shifts[index].t;
        values[index] = rule.shifts[index].is_single ? WholeFactor<float>(analysis, kernels, team).factorise(t)
                                                     : WholeFactor<double>(analysis, kernels, team).factorise(t);
        if (rule.subtracts) values[index] += half_square(analysis.upper, t);
        progress.add(1 / static_cast<double>(values.size()));
    });
}

// The lanes do not touch each other, so the groups may follow the number of threads, and change no result.
void in_groups(const Rule& rule, const Analysis& analysis, SingleBudget budget, const Kernels& kernels, Team& team,
               Progress progress, std::span<double> values) {
    const std::size_t count = values.size(), round = team.size() * kernels.shift_lanes;
    const std::size_t groups = std::min((count + round - 1) / round * team.size(), count);
    std::vector<std::optional<Factoriser>> workers(team.size());
    team.run(groups, [&](std::size_t group, std::size_t worker) {
        std::optional<Factoriser>& held = workers[worker];
        Factoriser& factoriser = held ? *held : held.emplace(analysis, kernels, team);
        // The larger groups come first, so that the threads end together.
        const std::size_t first = group * (count / groups) + std::min(group, count % groups);
        const auto shifts = std::span(rule.shifts).subspan(first, count / groups + (group < count % groups ? 1 : 0));
        factoriser.take_sparse_columns(shifts);
        for (std::size_t lane = 0; lane < shifts.size(); ++lane) {
            values[first + lane] = factoriser.determinant(lane, budget.allowed(rule, shifts[lane]), budget.is_proven);
            if (rule.subtracts) values[first + lane] += factoriser.half_square(lane);
            progress.add(1 / static_cast<double>(count));
        }
    });
}

}  // namespace

double SingleBudget::allowed(const Rule& rule, const Shift& shift) const {
    if (tolerance == 0) return 0;
    const double weight =
        std::abs(shift.weights.t - centre * shift.weights.z) + centre_error * std::abs(shift.weights.z);
    const auto count = static_cast<double>(rule.shifts.size());
    return tolerance / weight / (is_proven ? count : std::sqrt(count));  // the model takes the signs as unrelated
}

Errors SingleBudget::errors(const Rule& rule) const {
    Errors errors;
    for (const Shift& shift : rule.shifts) {
        errors.z += allowed(rule, shift) * std::abs(shift.weights.z);
        errors.t += allowed(rule, shift) * std::abs(shift.weights.t - centre * shift.weights.z);
    }
    return errors;
}

double factorisation_bytes(const Layout& layout) {
    constexpr double kBytesPerRow = 32, kLaneBytes = kMaxShiftLanes * sizeof(double);
    const auto rows = static_cast<double>(layout.order.size()), core = static_cast<double>(layout.entries);
    if (!layout.has_lanes) return sizeof(double) * core + kBytesPerRow * rows;
    return kLaneBytes * (static_cast<double>(layout.sparse_entries) + core + 4 * rows) + sizeof(float) * core +
           kBytesPerRow * rows;
}

Sums rule_sums(const Rule& rule, const Analysis& analysis, SingleBudget budget, const Kernels& kernels, Team& team,
               Progress progress) {
    Buffer<double> values(rule.shifts.size());
    if (!analysis.has_lanes) {
        one_by_one(rule, analysis, kernels, team, progress, values);
    } else {
        in_groups(rule, analysis, budget, kernels, team, progress, values);
    }
    Sums sums = rule.constant;
    for (std::size_t i = 0; i < values.size(); ++i) sums += rule.shifts[i].weights * values[i];
    return sums;
}

}  // namespace hyperjax
