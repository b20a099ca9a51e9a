#include "sparse/route.hpp"

#include <algorithm>
#include <limits>

#include "series/rule.hpp"
#include "sparse/determinants.hpp"
#include "sparse/ordering.hpp"

namespace hyperjax {
namespace {

constexpr double kBytesPerRow = 200, kBytesPerEntry = 32;  // for the matrix, its ordering and its analysis

// Of both halves of the matrix, at the most.
double matrix_entries(const Block& block, std::size_t max_clique) {
    double entries = 0;
    for (std::size_t column = 0; column < block.columns(); ++column) {
        const std::size_t count = block.end(column) - block.begin(column);
        entries += static_cast<double>(count) * static_cast<double>(count > max_clique ? 2 : count - 1);
    }
    const auto n = static_cast<double>(block.size());
    return std::min(entries, n * n + 2 * static_cast<double>(block.entries()));
}

}  // namespace

std::size_t clique_limit(const Block& block, const Survey& survey) {
    const bool is_small =
        survey.has_series && static_cast<double>(survey.entries) <= 2 * matrix_entries(block, kMaxClique);
    return is_small ? std::numeric_limits<std::size_t>::max() : kMaxClique;
}

double matrix_bytes(const Block& block, const Survey& survey) {
    const double entries = clique_limit(block, survey) > kMaxClique ? 2 * static_cast<double>(survey.entries)
                                                                    : matrix_entries(block, kMaxClique);
    return kBytesPerRow * static_cast<double>(block.size()) + kBytesPerEntry * entries;
}

Prepared prepare(const Block& block, std::span<const double> mass, const Survey& survey, double bytes_per_entry,
                 Resources resources, Team& team) {
    const auto n = static_cast<double>(block.size());
    const double guess = matrix_bytes(block, survey);
    if (guess > resources.max_bytes) throw TooLarge(guess, block.size());
    Prepared out = {.matrix = assemble(block, mass, clique_limit(block, survey), team), .analysis = {}, .threads = 1};
    out.analysis = analyse(out.matrix, minimum_degree(out.matrix, resources.max_bytes / sizeof(double), team), team);
    const double shared = guess + bytes_per_entry * static_cast<double>(out.matrix.values.size());
    const double each = sizeof(double) * static_cast<double>(out.analysis.entries) + kBytesPerEntry * n;
    if (shared + each > resources.max_bytes) throw TooLarge(shared + each, block.size());
    out.threads =
        static_cast<std::size_t>(std::min((resources.max_bytes - shared) / each, static_cast<double>(team.size())));
    return out;
}

Sums sparse_sums(const Block& block, std::span<const double> mass, Resources resources, Team& team) {
    const Survey survey(block, kPairsPerEntry * static_cast<double>(block.entries()), *resources.kernels, team);
    const std::size_t max_clique = clique_limit(block, survey);
    const Rule rule =
        fit_rule(survey, {.tolerance = kExactTolerance * survey.least_z, .subtracts = max_clique > kMaxClique});
    if (rule.shifts.empty()) return survey.series;
    const Prepared prepared = prepare(block, mass, survey, 0, resources, team);
    Team crew(&team, prepared.threads);
    return rule_sums(survey, rule, prepared.analysis, *resources.kernels, crew);
}

}  // namespace hyperjax
