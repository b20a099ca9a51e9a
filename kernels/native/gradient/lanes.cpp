#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <type_traits>
#include <vector>

#include "dense/solver.hpp"
#include "gradient/derivatives.hpp"
#include "support/flush.hpp"

namespace hyperjax {
namespace {

constexpr std::size_t kMaxLanesBlock = 192;  // past this, selected inversion is quicker even on a full matrix

// For a Gram matrix, a bound on the eigenvalues. For another, a weight below which they hardly matter to any edge.
double least_of(const Block& block) { return block.is_squared() ? std::ranges::min(block.base) : block.least_weight(); }

// What a rule needs to know of a matrix.
struct Extent {
    Kind kind;
    double least, largest_diagonal;
};

template <class Job>
Extent extent_of(const Job& job) {
    return {
        .kind = job.block.kind, .least = least_of(job.block), .largest_diagonal = std::ranges::max(job.block.diagonal)};
}

Extent extent_of(const SmallTriangle& job) {
    const Triangle& block = job.block;
    double largest = 0;
    for (std::size_t i = 0; i < block.n; ++i) largest = std::max(largest, block.entries[packed(block.n, i, i)]);
    return {.kind = job.kind, .least = job.least_weight, .largest_diagonal = largest};
}

// Over the largest entry of the diagonal. The rule's margin covers an eigenvalue some twenty times this.
double top_of(Kind kind, std::size_t n) {
    const bool is_laplacian = kind == Kind::kGraph || kind == Kind::kMinus;
    return is_laplacian ? 2 : 1 + static_cast<double>(n) / 8;
}

// Such a matrix keeps its zeros, whose vectors are orthogonal to every edge. The rule's nodes are raised to kLeastNode,
// well above the rounding of those zeros. That changes ln λ by only half the square of kLeastNode / λ.
bool may_be_singular(Kind kind) { return kind == Kind::kPlus || kind == Kind::kMinus; }
constexpr double kLeastNode = 1e-13;
// An edge of many vertices can lean on eigenvalues well below its weight, so the rule starts lower by this factor.
constexpr double kSingularMargin = 64;

// Copies one block over `scale` into a lane. Rows past it get a unit diagonal.
void load(const Block& block, double scale, std::size_t n, double* lane, std::size_t width) {
    const double inverse = 1 / scale;
    // A graph's zero eigenvalue moves to 1. No edge can tell, since each is orthogonal to its constant vector.
    const double fill = block.kind != Kind::kGraph ? 0 : 1 / static_cast<double>(block.size());
    for (std::size_t column = 0; column < n; ++column) {
        double* entries = lane + packed(n, 0, column) * width;
        for (std::size_t row = column + 1; fill > 0 && row < block.size(); ++row) entries[row * width] = fill;
        entries[column * width] = column < block.size() ? block.diagonal[column] * inverse + fill : 1;
    }
    for (std::size_t face = 0; face < block.columns(); ++face) {
        block.each_pair(face, [&](std::size_t row, std::size_t column, double value) {
            lane[packed(n, row, column) * width] += value * inverse;
        });
    }
}

void load(const Triangle& block, double scale, std::size_t n, double* lane, std::size_t width) {
    const double inverse = 1 / scale;
    for (std::size_t column = 0, i = 0; column < n; ++column) {
        double* entries = lane + packed(n, 0, column) * width;
        entries[column * width] = 1;
        for (std::size_t row = column; row < block.n; ++row) entries[row * width] = block.entries[i++] * inverse;
    }
}

void store(const SmallTriangle& job, double factor, std::size_t n, const double* lane, std::size_t width) {
    for (std::size_t column = 0, i = 0; column < job.block.n; ++column) {
        const double* entries = lane + packed(n, 0, column) * width;
        for (std::size_t row = column; row < job.block.n; ++row) job.out[i++] = entries[row * width] * factor;
    }
}

void store(const SmallBlock& own, double factor, std::size_t n, const double* lane, std::size_t width) {
    const Block& block = own.block;
    for (std::size_t row = 0; row < block.size(); ++row)
        own.out.diagonal[row] = lane[packed(n, row, row) * width] * factor;
    std::ranges::fill(own.out.pulls, 0.0);
    const std::size_t first = block.begin(0);
    const bool is_graph = block.kind == Kind::kGraph;
    for (std::size_t face = 0; face < block.columns(); ++face) {
        for (std::size_t i = block.begin(face) + 1; i < block.end(face); ++i) {
            for (std::size_t j = block.begin(face); j < i; ++j) {
                const std::size_t a = block.row(i), b = block.row(j);
                const double entry = lane[packed(n, std::max(a, b), std::min(a, b)) * width] * factor;
                own.out.pulls[i - first] += is_graph ? entry : entry * block.values[j];
                own.out.pulls[j - first] += is_graph ? entry : entry * block.values[i];
            }
        }
    }
}

void store(const RootedBlock& own, double factor, std::size_t n, const double* lane, std::size_t width) {
    const Block& block = own.block;
    const std::size_t size = block.size();
    std::vector<double> derivatives(size), product(size);
    for (std::size_t column = 0; column < size; ++column) {
        for (std::size_t row = 0; row < size; ++row) {
            derivatives[row] = lane[packed(n, std::max(row, column), std::min(row, column)) * width] * 2 * factor;
            product[row] = block.base[row] * derivatives[row];
        }
        for (std::size_t face = 0; face < block.columns(); ++face) {
            double along = 0;
            for (std::size_t i = block.begin(face); i < block.end(face); ++i)
                along += block.values[i] * derivatives[block.row(i)];
            for (std::size_t i = block.begin(face); i < block.end(face); ++i)
                product[block.row(i)] += block.values[i] * along;
        }
        std::ranges::copy(std::span(product).subspan(column), &own.root[packed(size, column, column)]);
    }
}

template <class Job>
double z_share(const Job& job, double unit) {
    return job.mean_log - std::log(unit) + 1;
}
double z_share(const RootedBlock& /*own*/, double /*unit*/) { return 1; }

}  // namespace

bool is_well_conditioned(const Block& block) {
    return std::ranges::max(block.diagonal) <= kMaxSpread * least_of(block);
}

bool suits_lanes(const Block& block) { return block.size() <= kMaxLanesBlock && is_well_conditioned(block); }

void LaneDerivatives::solve(std::span<SmallBlock> blocks, Team& team) { solve_all(blocks, team); }

void LaneDerivatives::solve(std::span<SmallTriangle> blocks, Team& team) { solve_all(blocks, team); }

void LaneDerivatives::solve(std::span<RootedBlock> blocks, Team& team) { solve_all(blocks, team); }

template <class Job>
void LaneDerivatives::solve_all(std::span<Job> blocks, Team& team) {
    [[maybe_unused]] const FlushToZero flushing;
    std::ranges::stable_sort(blocks, std::greater(), [](const Job& own) { return own.block.size(); });
    for (std::size_t first = 0; first < blocks.size(); first += kernels_->width) {
        if (first % Team::kStrip == 0 || blocks[first].block.size() > kMaxLanesBlock / 2) team.check();
        solve_group<Job>(blocks.subspan(first, std::min(kernels_->width, blocks.size() - first)));
    }
}

template <class Job>
void LaneDerivatives::solve_group(std::span<const Job> group) {
    const std::size_t width = kernels_->width, n = group[0].block.size();
    const bool is_squared = group[0].block.is_squared();
    matrices_.assign(n * (n + 1) / 2 * width, 0.0);
    results_.resize(matrices_.size());
    work_.resize(kDerivativeWork * n * width);
    shares_.assign(width, 0.0);
    std::array<double, kNodeStep> units = {};
    double least = 1, top = 1;
    bool are_singular = false;
    for (std::size_t lane = 0; lane < width; ++lane) {
        const Job& own = group[std::min(lane, group.size() - 1)];
        const Extent extent = extent_of(own);
        const double scale = extent.largest_diagonal;
        units[lane] = is_squared ? std::sqrt(scale) : scale;
        shares_[lane] = z_share(own, units[lane]);
        least = std::min(least, extent.least / scale);
        top = std::max(top, top_of(extent.kind, n));
        are_singular |= may_be_singular(extent.kind);
        load(own.block, scale, n, &matrices_[lane], width);
    }
    if (are_singular) least /= kSingularMargin;
    RuleView rule =
        rules_.covering(is_squared ? Integrand::kGramDerivatives : Integrand::kLaplacianDerivatives, least, top);
    if (are_singular) {
        nodes_.assign(rule.nodes, rule.nodes + rule.count);
        for (double& node : nodes_) node = std::max(node, kLeastNode * top);
        rule.nodes = nodes_.data();
    }
    const double t_share = std::is_same_v<Job, RootedBlock> ? 0 : 1;
    kernels_->derivative_lanes(matrices_.data(), n, is_squared, rule, shares_.data(), t_share, results_.data(),
                               work_.data());
    for (std::size_t lane = 0; lane < group.size(); ++lane) {
        store(group[lane], is_squared ? 1 / units[lane] : 1, n, &results_[lane], width);
    }
}

}  // namespace hyperjax
