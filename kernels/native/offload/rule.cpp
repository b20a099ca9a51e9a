#include "offload/rule.hpp"

#include <cmath>
#include <optional>
#include <stdexcept>
#include <utility>

#include "dense/solver.hpp"
#include "shifts/spectrum.hpp"

namespace hyperjax {
namespace {

DenseRule fitted(const Block& block, const Spectrum& spectrum, const Demand& demand, const Kernels& kernels) {
    std::optional<Rule> rule = fit_rule(spectrum, demand);
    if (!rule) throw std::range_error("no rule of shifts is exact enough for this block");
    Sums constant = diagonal_sums(block, block.diagonal, kernels);
    constant += rule->constant;
    return {.rule = std::move(*rule), .constant = constant};
}

}  // namespace

DenseRule dense_rule(const Block& block, const Demand& demand, const Kernels& kernels, Team& team) {
    if (block.is_squared()) {  // most of each diagonal entry is its base, so the scaled block is well conditioned
        const Survey survey(block, kernels, team);
        return fitted(block, gram_spectrum(survey, false, false), demand, kernels);
    }
    const SparseMatrix matrix = assemble(block, kAnyClique, team);
    const Spectrum spectrum = linear_spectrum(block, matrix, laplacian_gap(block, matrix, team), team);
    DenseRule found = fitted(block, spectrum, demand, kernels);
    found.condition = spectrum.low > 0 ? spectrum.top / spectrum.low : HUGE_VAL;
    return found;
}

void write_dense(const Block& block, std::span<double> square, std::size_t width, Team& team) {
    for (std::size_t row = 0; row < block.size(); ++row) square[row * width + row] = block.diagonal[row];
    team.in_order(block.columns(), [&](std::size_t face) {
        block.each_pair(face, [&](std::size_t row, std::size_t column, double value) {
            square[row * width + column] += value;
            square[column * width + row] += value;
        });
    });
}

void read_derivatives(const SmallBlock& job, const Rule& rule, std::span<const double> inverses, std::size_t width,
                      Team& team) {
    const Block& block = job.block;
    for (std::size_t row = 0; row < block.size(); ++row) {
        const double gamma = block.is_squared() ? std::sqrt(block.diagonal[row]) : block.diagonal[row];
        const double of_diagonal = (job.mean_log - std::log(gamma)) / (block.is_squared() ? 2 * gamma : 1);
        job.out.diagonal[row] = of_diagonal + inverses[row * width + row];
    }
    // Only a Laplacian's rule uses the total mass, which is half the sum of the squares off the diagonal.
    const double mass_weight = (job.mean_log + 1) * rule.mass_weights.z - rule.mass_weights.t;
    team.in_order(block.columns(), [&](std::size_t face) {
        for (std::size_t i = block.begin(face); i < block.end(face); ++i) {
            double pull = 0;
            for (std::size_t j = block.begin(face); j < block.end(face); ++j) {
                if (j == i) continue;
                const double entry = inverses[block.row(i) * width + block.row(j)];
                pull += block.is_squared() ? entry * block.values[j]
                                           : entry + mass_weight * block.values[i] * block.values[j];
            }
            job.out.pulls[i - block.begin(0)] = pull;
        }
    });
}

}  // namespace hyperjax
