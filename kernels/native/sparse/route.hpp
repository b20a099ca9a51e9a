// The whole sparse route for one block, for callers that have no planner: XLA's handlers and the gradient.
#pragma once

#include <span>
#include <stdexcept>

#include "series/survey.hpp"
#include "sparse/analysis.hpp"
#include "structure/blocks.hpp"

namespace hyperjax {

// Thrown before a factor past the limit is allocated.
struct TooLarge : std::length_error {
    TooLarge(double bytes, std::size_t rows)
        : std::length_error("a block's factor does not fit the limit on memory"), needed(bytes), block(rows) {}

    double needed;
    std::size_t block;
};

struct Resources {
    const Kernels* kernels;
    double max_bytes;
};

// A series pass is worth so many pairs for each entry of F.
inline constexpr double kPairsPerEntry = 2000;

// The largest face that the matrix should hold as a clique: all of them, if that hardly adds entries.
std::size_t clique_limit(const Block& block, const Survey& survey);

// For that matrix, its ordering and its analysis.
double matrix_bytes(const Block& block, const Survey& survey);

// A matrix, its analysis, and how many threads can each hold a factor.
struct Prepared {
    SparseMatrix matrix;
    Analysis analysis;
    std::size_t threads = 1;
};

// mass is as for assemble. Each entry of the matrix needs bytes_per_entry, beside its factors.
Prepared prepare(const Block& block, std::span<const double> mass, const Survey& survey, double bytes_per_entry,
                 Resources resources, Team& team);

Sums sparse_sums(const Block& block, std::span<const double> mass, Resources resources, Team& team);

}  // namespace hyperjax
