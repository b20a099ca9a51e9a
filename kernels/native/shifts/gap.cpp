// Take the matrix as a network of conductances, and ground its first row, which is the largest hub. The second
// eigenvalue is at least the least one of the grounded matrix. Let every row send a current of its own mass to the
// ground, along shortest paths, split in proportion to the conductances. By Cauchy and Schwarz, that least eigenvalue
// is at least 1 over the largest mean drop of potential along a row's paths (Diaconis and Stroock 1991).
#include "shifts/gap.hpp"

#include <algorithm>
#include <cmath>

namespace hyperjax {
namespace {

// The null vector of diag(base) - F Fᵀ if it is a Laplacian, with the entries of its extra rows. In each column of F,
// an entry times its row's entry of this vector is in proportion to the row's twins.
Buffer<double> null_vector(const Block& block, const SparseMatrix& matrix, Team& team) {
    const FactorRows factor(block, team);
    Buffer<double> vector(matrix.size(), 0.0);
    Buffer<char> is_used(block.columns(), 0);
    Buffer<Index> queue = {0};
    vector[0] = 1;
    for (std::size_t next = 0; next < queue.size(); ++next) {
        const Index row = queue[next];
        for (const FactorRows::Link& link : factor[row]) {
            if (std::exchange(is_used[link.column], 1) != 0) continue;
            const double each_twin = block.values[block.begin(0) + link.entry] * vector[row] / block.mass[row];
            double sum = 0;
            for (std::size_t i = block.begin(link.column); i < block.end(link.column); ++i) {
                const std::size_t other = block.row(i);
                if (vector[other] == 0) {
                    vector[other] = each_twin * block.mass[other] / block.values[i];
                    if (!(vector[other] > 0)) return {};
                    queue.push_back(static_cast<Index>(other));
                }
                sum += block.values[i] * vector[other];
            }
            if (const Index face = matrix.face_rows[link.column]; face != kNone) vector[face] = -sum;
        }
    }
    return vector;
}

bool is_null_vector(const SparseMatrix& matrix, std::span<const double> vector) {
    constexpr double kRounding = 1e-12;
    if (vector.empty()) return false;
    for (std::size_t row = 0; row < matrix.vertices; ++row) {
        const double own_term = matrix.diagonal[row] * vector[row];
        double sum = own_term;
        for (std::size_t i = matrix.bounds[row]; i < matrix.bounds[row + 1]; ++i)
            sum += matrix.values[i] * vector[matrix.columns[i]];
        if (!(std::abs(sum) < kRounding * own_term)) return false;
    }
    return true;
}

// A link from a row to a neighbour that is one step nearer to the ground.
struct Link {
    Index row, nearer;
    double conductance;
};

// In the order of their rows' distances. Empty if the network is not connected.
Buffer<Link> links_to_ground(const SparseMatrix& matrix, std::span<const double> null, Team& team) {
    Buffer<Index> distances(matrix.size(), kNone), queue = {0};
    Buffer<Link> links;
    queue.reserve(matrix.size());
    distances[0] = 0;
    for (std::size_t next = 0; next < queue.size(); ++next) {
        if (next % Team::kStrip == Team::kStrip - 1) team.check();
        const Index row = queue[next];
        for (std::size_t i = matrix.bounds[row]; i < matrix.bounds[row + 1]; ++i) {
            const Index other = matrix.columns[i];
            const double conductance = std::abs(matrix.values[i] * null[row] * null[other]);
            if (conductance == 0) continue;
            if (distances[other] == kNone) {
                distances[other] = distances[row] + 1;
                queue.push_back(other);
            } else if (distances[other] < distances[row]) {
                links.push_back({.row = row, .nearer = other, .conductance = conductance});
            }
        }
    }
    return queue.size() == matrix.size() ? links : Buffer<Link>();
}

}  // namespace

std::optional<Gap> laplacian_gap(const Block& block, const SparseMatrix& matrix, Team& team) {
    if (block.kind != Kind::kGraph && block.kind != Kind::kMinus) return std::nullopt;
    const std::size_t n = matrix.size();
    Buffer<double> null(n, 1.0), masses = matrix.mass;
    if (block.kind == Kind::kMinus) {
        null = null_vector(block, matrix, team);
        if (!is_null_vector(matrix, null)) return std::nullopt;
        masses.assign(n, 0.0);
        for (std::size_t row = 0; row < matrix.vertices; ++row) masses[row] = null[row] * null[row];
    }
    Buffer<Link> links = links_to_ground(matrix, null, team);
    if (links.empty()) return std::nullopt;

    // The links of one row lie side by side, so this is their joint resistance.
    Buffer<double> resistances(n, 0.0);
    for (const Link& link : links) resistances[link.row] += link.conductance;
    for (std::size_t row = 1; row < n; ++row) resistances[row] = 1 / resistances[row];
    const auto share_of = [&](const Link& link) { return link.conductance * resistances[link.row]; };

    Buffer<double> currents = masses;
    for (std::size_t i = links.size(); i-- > 0;)
        currents[links[i].nearer] += share_of(links[i]) * currents[links[i].row];

    Buffer<double> drops(n), path_resistances = resistances;
    for (std::size_t row = 0; row < n; ++row) drops[row] = currents[row] * resistances[row];
    for (const Link& link : links) {
        drops[link.row] += share_of(link) * drops[link.nearer];
        path_resistances[link.row] += share_of(link) * path_resistances[link.nearer];
    }
    Gap gap = {.least = 0.99 / std::ranges::max(drops), .reciprocal_sum = 0};
    for (std::size_t row = 0; row < n; ++row) gap.reciprocal_sum += masses[row] * path_resistances[row];
    return gap.least > 0 && std::isfinite(gap.reciprocal_sum) ? std::optional(gap) : std::nullopt;
}

}  // namespace hyperjax
