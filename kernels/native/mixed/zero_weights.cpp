#include "mixed/zero_weights.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "structure/blocks.hpp"

namespace hyperjax {
namespace {

// For a vector that is orthogonal to the edges of positive weight, with entries of order 1: its sum over another edge
// is rounding noise below the first of these, and is real above the second. In between, another vector is tried.
constexpr double kSurelyZero = 1e-11, kSurelyNotZero = 1e-7;
constexpr std::uint64_t kMaxTrials = 3;
constexpr double kResidual = 1e-14;          // of the conjugate gradients, over the norm that they start from
constexpr std::size_t kStepsPerVertex = 50;  // in exact arithmetic one would do

double sum_over(std::span<const Index> edge, std::span<const double> values) {
    double sum = 0;
    for (const Index vertex : edge) sum += values[vertex];
    return sum;
}

}  // namespace

void ZeroWeightFilter::remove_infinite(MixedEdges& edges, Measure measure, Team& team) {
    if (std::ranges::find(edges.weights, 0.0) == edges.weights.end()) return;
    is_marked_.assign(edges.size(), 0);
    if (measure == Measure::kTensor) {
        mark_outside_tensor(edges);
    } else if (measure == Measure::kIncidence) {
        mark_outside_span(edges, team);
    } else {
        mark_between_components(edges, team);
    }
    edges.remove(is_marked_);
}

void ZeroWeightFilter::count_edges(const MixedEdges& edges) {
    counts_.assign(edges.n, 0);
    for (std::size_t edge = 0; edge < edges.size(); ++edge) {
        if (edges.weights[edge] == 0) continue;
        for (const Index vertex : edges[edge]) ++counts_[vertex];
    }
}

// The unfolding has one non-zero singular value for each vertex with a degree.
void ZeroWeightFilter::mark_outside_tensor(const MixedEdges& edges) {
    count_edges(edges);
    const std::size_t order = edges.order();
    const auto is_isolated = [&](Index vertex) { return counts_[vertex] == 0; };
    for (std::size_t edge = 0; edge < edges.size(); ++edge) {
        if (edges[edge].size() > order || std::ranges::any_of(edges[edge], is_isolated)) is_marked_[edge] = 1;
    }
}

// A Laplacian has one zero for each component, and an isolated vertex is a component too.
void ZeroWeightFilter::mark_between_components(const MixedEdges& edges, Team& team) {
    parents_.resize(edges.n);
    std::iota(parents_.begin(), parents_.end(), 0);
    team.in_order(edges.size(), [&](std::size_t edge) {
        if (edges.weights[edge] == 0) return;
        const Index root = root_of(parents_, edges[edge][0]);
        for (const Index vertex : edges[edge]) parents_[root_of(parents_, vertex)] = root;
    });
    team.in_order(edges.size(), [&](std::size_t edge) {
        if (edges.weights[edge] > 0) return;
        const Index root = root_of(parents_, edges[edge][0]);
        const auto is_elsewhere = [&](Index vertex) { return root_of(parents_, vertex) != root; };
        if (std::ranges::any_of(edges[edge], is_elsewhere)) is_marked_[edge] = 1;
    });
}

// The rank of H W Hᵀ rises unless the edge's column of H is in the span of those with a weight. A random vector that is
// orthogonal to them is, almost surely, orthogonal to no column outside their span.
void ZeroWeightFilter::mark_outside_span(const MixedEdges& edges, Team& team) {
    count_edges(edges);
    for (std::uint64_t trial = 0; trial < kMaxTrials; ++trial) {
        find_orthogonal_vector(edges, trial, team);
        bool is_settled = true;
        for (std::size_t edge = 0; edge < edges.size(); ++edge) {
            if (edges.weights[edge] > 0 || is_marked_[edge] != 0) continue;
            const double overlap = std::abs(sum_over(edges[edge], orthogonal_));
            if (overlap > kSurelyNotZero) {
                is_marked_[edge] = 1;
            } else if (overlap > kSurelyZero) {
                is_settled = false;
            }
        }
        if (is_settled) return;
    }
}

// It is the residual of a least-squares fit of a random vector, by conjugate gradients on the normal equations. The
// rows are scaled by their counts and the columns by their sizes, so that hubs and large edges do not slow it down.
void ZeroWeightFilter::find_orthogonal_vector(const MixedEdges& edges, std::uint64_t seed, Team& team) {
    orthogonal_.resize(edges.n);
    double start_square = 0;
    for (std::size_t vertex = 0; vertex < edges.n; ++vertex) {
        const double random = static_cast<double>(scramble((seed << 32U) + vertex) >> 11U) * 0x1p-52 - 1;
        orthogonal_[vertex] = random;
        start_square += counts_[vertex] * random * random;
    }
    sums_.assign(edges.size(), 0.0);
    direction_.assign(edges.size(), 0.0);
    double previous_square = 1;
    for (std::size_t step = 0; step < kStepsPerVertex * edges.n; ++step) {
        if (edges.vertices.size() > Team::kStrip || step % edges.n == edges.n - 1) team.check();
        double square = 0;
        for (std::size_t edge = 0; edge < edges.size(); ++edge) {
            if (edges.weights[edge] == 0) continue;
            const double sum = sum_over(edges[edge], orthogonal_);
            sums_[edge] = sum / static_cast<double>(edges[edge].size());
            square += sum * sums_[edge];
        }
        if (square <= kResidual * kResidual * start_square) return;

        const double momentum = square / std::exchange(previous_square, square);
        image_.assign(edges.n, 0.0);
        for (std::size_t edge = 0; edge < edges.size(); ++edge) {
            direction_[edge] = sums_[edge] + momentum * direction_[edge];
            for (const Index vertex : edges[edge]) image_[vertex] += direction_[edge];
        }
        double image_square = 0;
        for (std::size_t vertex = 0; vertex < edges.n; ++vertex) {
            image_[vertex] /= std::max(counts_[vertex], Index{1});
            image_square += counts_[vertex] * image_[vertex] * image_[vertex];
        }
        if (image_square == 0) return;
        for (std::size_t vertex = 0; vertex < edges.n; ++vertex)
            orthogonal_[vertex] -= square / image_square * image_[vertex];
    }
}

}  // namespace hyperjax
