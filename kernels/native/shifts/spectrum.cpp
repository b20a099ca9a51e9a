#include "shifts/spectrum.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <vector>

namespace hyperjax {
namespace {

constexpr double kTopMargin = 1.01;  // for rounding

// Rows with about the same diagonal entry.
struct RowGroup {
    double count = 0, squares = 0;  // the rows, and their squared norms off the diagonal
    double least = HUGE_VAL, greatest = 0;
};

// tr |G - λ| is at most the sum of the norms of its rows, and η(λ) = (tr |G - λ| - tr |Δ - λ|) / 2. A row's term is
// concave in its squared norm, so a group may stand for its rows.
double eta_bound(const std::vector<RowGroup>& groups, double lambda) {
    double bound = 0;
    for (const RowGroup& group : groups) {
        const double distance = std::max({group.least - lambda, lambda - group.greatest, 0.0});
        const double mean_square = group.squares / group.count;
        bound += group.squares / (std::sqrt(distance * distance + mean_square) + distance);
    }
    return bound / 2;
}

// By the exponent and the first bit of the diagonal entry. Those that are 2^-64 of the largest or less go together.
std::vector<RowGroup> grouped(std::span<const double> diagonal, std::span<const double> squares) {
    constexpr std::uint64_t kGroups = 128;
    const auto key = [](double entry) { return std::bit_cast<std::uint64_t>(std::abs(entry)) >> 51U; };
    const std::uint64_t top = key(std::ranges::max(diagonal));
    std::vector<RowGroup> groups(kGroups);
    for (std::size_t row = 0; row < diagonal.size(); ++row) {
        RowGroup& group = groups[std::min(top - key(diagonal[row]), kGroups - 1)];
        group.count += 1;
        group.squares += squares[row];
        group.least = std::min(group.least, diagonal[row]);
        group.greatest = std::max(group.greatest, diagonal[row]);
    }
    std::erase_if(groups, [](const RowGroup& group) { return group.squares == 0; });
    return groups;
}

// The norm of each extra row, and the sum of its sizes when each is times that of `scales`.
struct FaceSizes {
    Buffer<double> norms, sums, scaled_sums;
};

FaceSizes face_sizes(const SparseMatrix& matrix, std::span<const double> scales) {
    FaceSizes sizes;
    for (std::size_t face = matrix.vertices; face < matrix.size(); ++face) {
        double square = 0, sum = 0, scaled_sum = 0;
        for (std::size_t i = matrix.bounds[face]; i < matrix.bounds[face + 1]; ++i) {
            square += matrix.values[i] * matrix.values[i];
            sum += std::abs(matrix.values[i]);
            scaled_sum += std::abs(matrix.values[i]) * scales[matrix.columns[i]];
        }
        sizes.norms.push_back(std::sqrt(square));
        sizes.sums.push_back(sum);
        sizes.scaled_sums.push_back(scaled_sum);
    }
    return sizes;
}

}  // namespace

Spectrum spectrum_from_rows(const SparseMatrix& matrix, bool is_squared, double least, Team& team) {
    const std::size_t n = matrix.vertices;
    Buffer<double> diagonal(n), inverse_masses(n), squares(n);
    for (std::size_t row = 0; row < n; ++row) {
        inverse_masses[row] = matrix.mass.empty() ? 1 : 1 / matrix.mass[row];
        diagonal[row] = std::max(matrix.diagonal[row] * inverse_masses[row] + matrix.excess[row], 0.0);
    }
    const FaceSizes faces = face_sizes(matrix, diagonal);

    // Gershgorin's bound holds after any diagonal similarity. That by the diagonal itself is the better one at a hub.
    double plain_top = 0, scaled_top = 0;
    long double total_square = 0;
    team.in_order(n, [&](std::size_t row) {
        double square = 0, face_norm = 0, sum = 0, scaled_sum = 0;
        for (std::size_t i = matrix.bounds[row]; i < matrix.bounds[row + 1]; ++i) {
            const std::size_t other = matrix.columns[i];
            const double size = std::abs(matrix.values[i]);
            if (other < n) {
                square += size * size * inverse_masses[other];
                sum += size;
                scaled_sum += size * diagonal[other];
            } else {
                face_norm += size * faces.norms[other - n];
                sum += size * faces.sums[other - n];
                scaled_sum += size * faces.scaled_sums[other - n];
            }
        }
        square *= inverse_masses[row];
        total_square += square;
        squares[row] = face_norm == 0 ? square : std::pow(std::sqrt(square) + face_norm, 2);
        plain_top = std::max(plain_top, diagonal[row] + sum * inverse_masses[row]);
        const double reach = scaled_sum * inverse_masses[row];
        scaled_top = std::max(scaled_top, diagonal[row] + (reach > 0 ? reach / diagonal[row] : 0));
    });

    Spectrum spectrum;
    spectrum.is_squared = is_squared;
    spectrum.rows = n;
    spectrum.low = least;
    spectrum.top = kTopMargin * std::min(plain_top, scaled_top);
    if (matrix.size() == n) spectrum.total_mass = static_cast<double>(total_square / 2);
    spectrum.weight = [groups = grouped(diagonal, squares), n](double lambda) {
        return std::min(eta_bound(groups, lambda) / lambda, static_cast<double>(n));
    };
    return spectrum;
}

void set_zero_apart(Spectrum& spectrum, Gap gap, double least_diagonal) {
    spectrum.has_zero = true;
    spectrum.low = std::min(gap.least, least_diagonal);
    // The zero adds λ to η, and another eigenvalue x adds at most λ - x <= λ² / 4x.
    spectrum.weight = [of_rows = spectrum.weight, gap](double lambda) {
        return std::min(of_rows(lambda), 1 + lambda * gap.reciprocal_sum / 4);
    };
}

Spectrum linear_spectrum(const Block& block, const SparseMatrix& matrix, std::optional<Gap> gap, Team& team) {
    Spectrum spectrum = spectrum_from_rows(matrix, false, std::max(std::ranges::min(block.base), 0.0), team);
    if (gap) set_zero_apart(spectrum, *gap, std::ranges::min(block.diagonal));
    // At most λ / w of an edge's vector lies below the eigenvalue λ.
    spectrum.gradient_share = [least = block.least_weight()](double lambda) { return std::min(lambda / least, 1.0); };
    return spectrum;
}

Spectrum gram_spectrum(const Survey& survey, bool subtracts, bool is_proven) {
    Spectrum spectrum;
    spectrum.is_squared = true;
    spectrum.rows = survey.n;
    spectrum.low = survey.least / kTopMargin;
    spectrum.top = survey.top * kTopMargin;
    spectrum.subtracts = subtracts;
    if (subtracts) spectrum.total_mass = 0;  // the series has all of it
    spectrum.gradient_share = [&survey, subtracts](double lambda) {
        const double first_order = std::min(4 * survey.radius(lambda), 1.0);
        return subtracts ? first_order * first_order : first_order;
    };
    if (is_proven || !subtracts) {
        // Above λ, 1 / x² is at most 4 / (x + λ)². η and its part in the series are both positive, and are added.
        spectrum.kind = Spectrum::Weight::kMass;
        spectrum.weight = [&survey, parts = subtracts ? 2 : 1](double lambda) {
            return 4 * parts * survey.magnitude(lambda);
        };
        return spectrum;
    }
    // Three rows with like diagonal entries feel the third derivative of what is left, which is large where it
    // oscillates quickly, as it does over a narrow spectrum. Others feel it averaged.
    const double range = std::max(std::log(spectrum.top / spectrum.low), 1.0);
    spectrum.weight = [&survey, of_like_rows = 4 + 2000 / std::pow(range, 4)](double lambda) {
        return survey.remainder(lambda) * (0.25 + of_like_rows * survey.share_near(lambda));
    };
    return spectrum;
}

}  // namespace hyperjax
