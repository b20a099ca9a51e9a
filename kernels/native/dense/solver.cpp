#include "dense/solver.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <functional>
#include <stdexcept>

#include "support/routes.hpp"

namespace hyperjax {
namespace {

constexpr std::size_t kMaxLanesBlock = 64;   // past this, a vector of matrices leaves the cache
constexpr std::size_t kLeastRowsBlock = 17;  // below this, even empty lanes cost less than a step along rows
constexpr double kLeastFill = 0.3;           // the share of the lanes' work that must be real
constexpr std::size_t kRun = 512;            // short sums keep the rounding error from growing with n
constexpr std::size_t kTaskWork = std::size_t{1} << 21;

double largest_diagonal(const Block& block) { return std::ranges::max(block.diagonal); }

double largest_diagonal(const Triangle& block) {
    double largest = 0;
    for (std::size_t i = 0; i < block.n; ++i) largest = std::max(largest, block.entries[packed(block.n, i, i)]);
    return largest;
}

// No eigenvalue is below this.
double floor_of(const Block& block) { return std::ranges::min(block.base); }
double floor_of(const Triangle& /*block*/) { return 0; }

template <class Add>
void each_term(const Triangle& block, double scale, const Add& add) {
    const double inverse = 1 / scale;
    for (std::size_t column = 0, i = 0; column < block.n; ++column) {
        for (std::size_t row = column; row < block.n; ++row) add(row, column, block.entries[i++] * inverse);
    }
}

// Calls add(row, column, value) for the terms of the lower triangle of the block over `scale`.
template <class Add>
void each_term(const Block& block, double scale, const Add& add) {
    const double inverse = 1 / scale;
    for (std::size_t row = 0; row < block.size(); ++row) add(row, row, block.diagonal[row] * inverse);
    for (std::size_t face = 0; face < block.columns(); ++face) {
        block.each_pair(face,
                        [&](std::size_t row, std::size_t column, double value) { add(row, column, value * inverse); });
    }
}

// From the sums of a block over `scale` to its own.
Sums rescaled(Sums sums, bool squared, double scale) {
    const double unit = squared ? std::sqrt(scale) : scale;
    return {.z = sums.z * unit, .t = (sums.t + sums.z * std::log(unit)) * unit};
}

Sums total(std::span<const Sums> parts) {
    long double z = 0;
    long double t = 0;
    for (const Sums& part : parts) {
        z += part.z;
        t += part.t;
    }
    return {.z = static_cast<double>(z), .t = static_cast<double>(t)};
}

}  // namespace

bool is_graded(const Block& block) {
    const double top = largest_diagonal(block);
    const double least = std::ranges::min(block.base);
    if (!block.is_squared() || top <= kMaxLoss * kMaxLoss * least) return false;
    double z = 0;
    for (const double entry : block.diagonal) z += std::sqrt(entry);
    return top > kMaxLoss * std::sqrt(least) * z;
}

void DenseSolver::solve(std::span<const Block> blocks, std::span<Sums> out, Team& team) {
    order_.clear();
    std::size_t graded = 0;
    for (std::size_t i = 0; i < blocks.size(); ++i) {
        if (blocks[i].size() > kMaxDenseBlock) throw std::length_error("a block is too large for the dense solver");
        if (blocks[i].size() <= 2) {
            out[i] = pair(blocks[i]);
        } else if (is_graded(blocks[i])) {
            out[i] = across_nodes(blocks[i], team);
            ++graded;
        } else {
            order_.push_back(static_cast<Index>(i));
        }
    }
    solve_ordered(blocks, out, team);
    blocks_solved_by(Route::kGraded) += graded;
    blocks_solved_by(Route::kTridiagonal) += blocks.size() - graded;
}

void DenseSolver::solve(std::span<const Triangle> blocks, std::span<Sums> out, Team& team) {
    order_.clear();
    for (std::size_t i = 0; i < blocks.size(); ++i) {
        if (blocks[i].size() == 1) {
            out[i] = kernels_->value_sums(blocks[i].entries.data(), 1, false);
        } else {
            order_.push_back(static_cast<Index>(i));
        }
    }
    solve_ordered(blocks, out, team);
    blocks_solved_by(Route::kTridiagonal) += blocks.size();
}

// Solves the blocks that order_ lists.
template <class Matrix>
void DenseSolver::solve_ordered(std::span<const Matrix> blocks, std::span<Sums> out, Team& team) {
    std::ranges::stable_sort(order_, std::greater(), [&](Index i) { return blocks[i].size(); });

    for (std::span<const Index> rest = order_; !rest.empty();) {
        const auto group = rest.first(std::min(rest.size(), kernels_->width));
        const std::size_t n = blocks[group[0]].size();
        double fill = 0;
        for (const Index i : group) {
            const double share = static_cast<double>(blocks[i].size()) / static_cast<double>(n);
            fill += share * share * share / static_cast<double>(kernels_->width);
        }
        if (n > kMaxLanesBlock || (n >= kLeastRowsBlock && fill < kLeastFill)) {
            team.check();
            out[group[0]] = along_rows(blocks[group[0]]);
            rest = rest.subspan(1);
        } else {
            across_matrices(blocks, group, out);
            rest = rest.subspan(group.size());
        }
    }
}

// One or two rows, in closed form.
Sums DenseSolver::pair(const Block& block) {
    if (block.size() == 1) return kernels_->value_sums(block.diagonal.data(), 1, block.is_squared());
    const double scale = largest_diagonal(block);
    std::array<double, 3> entries = {};
    each_term(block, scale, [&](std::size_t row, std::size_t column, double value) { entries[row + column] += value; });
    const auto [a, b, c] = entries;
    const double high = (a + c) / 2 + std::sqrt((a - c) * (a - c) / 4 + b * b);
    const std::array<double, 2> values = {high * scale,
                                          block.kind == Kind::kGraph ? 0 : std::max(a * c - b * b, 0.0) / high * scale};
    return kernels_->value_sums(values.data(), values.size(), block.is_squared());
}

// Gershgorin's bound comes from the forms in diagonal_ and squares_.
RuleView DenseSolver::rule_for_forms(bool squared, double least) {
    const double top = std::ranges::max(diagonal_) + 2 * std::sqrt(std::ranges::max(squares_));
    return rules_.covering(squared ? Integrand::kGramTraces : Integrand::kLaplacianTraces, least, top);
}

template <class Matrix>
void DenseSolver::across_matrices(std::span<const Matrix> blocks, std::span<const Index> chosen, std::span<Sums> out) {
    const std::size_t width = kernels_->width;
    const std::size_t n = blocks[chosen[0]].size();
    const bool squared = blocks[chosen[0]].is_squared();
    matrix_.assign(n * (n + 1) / 2 * width, 0.0);
    diagonal_.resize(n * width);
    squares_.resize(n * width);
    work_.resize(4 * n * width);
    std::array<double, kMaxWidth> scales = {};
    double least = 1;
    for (std::size_t lane = 0; lane < chosen.size(); ++lane) {
        const Matrix& block = blocks[chosen[lane]];
        scales[lane] = largest_diagonal(block);
        least = std::min(least, floor_of(block) / scales[lane]);
        each_term(block, scales[lane], [&](std::size_t row, std::size_t column, double value) {
            matrix_[packed(n, row, column) * width + lane] += value;
        });
    }
    kernels_->reduce_lanes(matrix_.data(), n, diagonal_.data(), squares_.data(), work_.data());
    std::array<Sums, kMaxWidth> sums;
    kernels_->integrate_lanes(diagonal_.data(), squares_.data(), n, squared, rule_for_forms(squared, least),
                              sums.data());
    for (std::size_t lane = 0; lane < chosen.size(); ++lane)
        out[chosen[lane]] = rescaled(sums[lane], squared, scales[lane]);
}

template <class Matrix>
Sums DenseSolver::along_rows(const Matrix& block) {
    const std::size_t width = kernels_->width;
    const auto shift = static_cast<std::size_t>(std::countr_zero(width));
    const std::size_t tiles = (block.size() + width - 1) / width;
    const std::size_t n = tiles * width;
    matrix_.assign(tiles * (tiles + 1) / 2 * width * width, 0.0);
    diagonal_.resize(n);
    squares_.resize(n);
    work_.resize(4 * n);
    const auto entry = [&](std::size_t row, std::size_t column) -> double& {
        const std::size_t tile = packed(tiles, row >> shift, column >> shift);
        return matrix_[(tile * width + (column & (width - 1))) * width + (row & (width - 1))];
    };
    const double scale = largest_diagonal(block);
    each_term(block, scale, [&](std::size_t row, std::size_t column, double value) { entry(row, column) += value; });
    for (std::size_t row = 0; row < n; ++row) {
        for (std::size_t i = row >> shift << shift; i < row; ++i) entry(i, row) = entry(row, i);
    }
    kernels_->reduce_rows(matrix_.data(), n, diagonal_.data(), squares_.data(), work_.data());
    const RuleView rule = rule_for_forms(block.is_squared(), floor_of(block) / scale);
    const Sums sums =
        kernels_->integrate_nodes(diagonal_.data(), squares_.data(), block.size(), block.is_squared(), rule);
    return rescaled(sums, block.is_squared(), scale);
}

Sums DenseSolver::across_nodes(const Block& block, Team& team) {
    const std::size_t width = kernels_->width;
    const std::size_t n = block.size();
    const double scale = largest_diagonal(block);
    matrix_.assign(n * (n + 1) / 2, 0.0);
    work_.resize(matrix_.size() * width);
    diagonal_.resize(n);
    each_term(block, scale,
              [&](std::size_t row, std::size_t column, double value) { matrix_[packed(n, row, column)] += value; });
    double trace = 0;
    for (std::size_t row = 0; row < n; ++row) trace += diagonal_[row] = matrix_[packed(n, row, row)];

    const RuleView rule = rules_.covering(Integrand::kGramLogDeterminants, std::ranges::min(block.base) / scale, trace);
    Sums sums = kernels_->value_sums(diagonal_.data(), n, true);
    std::array<double, kMaxWidth> logs = {};
    for (std::size_t node = 0; node < rule.count; node += width) {
        team.check();
        kernels_->log_determinants(matrix_.data(), n, rule.nodes + node, logs.data(), work_.data());
        for (std::size_t lane = 0; lane < width; ++lane) {
            sums.z += rule.z_weights[node + lane] * logs[lane];
            sums.t += rule.t_weights[node + lane] * logs[lane];
        }
    }
    return rescaled(sums, true, scale);
}

Sums block_sums(std::vector<Block> blocks, const Kernels& kernels, Team& team) {
    if (blocks.empty()) return {};
    std::ranges::stable_sort(blocks, std::greater(), &Block::size);
    std::vector<std::size_t> cuts = {0};
    std::size_t shared_work = 0;  // beyond the first task
    for (std::size_t i = 0, work = 0; i < blocks.size(); ++i) {
        const std::size_t n = blocks[i].size() + kLeastRowsBlock;  // a small block has its fixed costs
        work += n * n * n;
        if (work < kTaskWork && i + 1 < blocks.size()) continue;
        shared_work += cuts.size() > 1 ? work : 0;
        cuts.push_back(i + 1);
        work = 0;
    }
    std::vector<Sums> sums(blocks.size());
    Team crew(&team,
              shared_work > 2 * kTaskWork ? std::min(team.size(), cuts.size() - 1) : 1);  // a thread costs a task
    std::vector<DenseSolver> solvers(crew.size(), DenseSolver(kernels));
    crew.run(cuts.size() - 1, [&](std::size_t task, std::size_t worker) {
        const std::size_t count = cuts[task + 1] - cuts[task];
        solvers[worker].solve({&blocks[cuts[task]], count}, {&sums[cuts[task]], count}, team);
    });
    return total(sums);
}

Sums diagonal_sums(const Block& block, std::span<const double> entries, const Kernels& kernels) {
    if (entries.size() <= kRun) return kernels.value_sums(entries.data(), entries.size(), block.is_squared());
    std::vector<Sums> sums;
    for (std::size_t i = 0; i < entries.size(); i += kRun)
        sums.push_back(kernels.value_sums(&entries[i], std::min(kRun, entries.size() - i), block.is_squared()));
    return total(sums);
}

Sums known_sums(std::span<const double> values, const Kernels& kernels, Team& team) {
    if (values.size() <= kRun) return kernels.value_sums(values.data(), values.size(), false);
    std::vector<Sums> sums((values.size() + kRun - 1) / kRun);
    team.each_strip(values.size(), [&](std::size_t begin, std::size_t end) {
        for (std::size_t i = begin; i < end; i += kRun) {
            sums[i / kRun] = kernels.value_sums(&values[i], std::min(kRun, end - i), false);
        }
    });
    return total(sums);
}

}  // namespace hyperjax
