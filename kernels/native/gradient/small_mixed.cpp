#include "gradient/small_mixed.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "structure/edges.hpp"

namespace hyperjax {

bool SmallMixedGradients::add(const MixedRows& raw, double& entropy, std::span<double> row_gradient) {
    if (raw.measure == Measure::kZhou) return false;
    const double largest = raw.largest_weight();
    double least = largest;
    for (std::size_t row = 0; row < raw.size(); ++row)
        least = std::min(least, raw.size_of(row) >= 2 ? raw.weights[row] : largest);
    // Over the largest weight, no entry of the diagonal is above the number of labels.
    const bool is_well_conditioned = static_cast<double>(raw.labels.size()) <= kMaxSpread * (least / largest);
    if (!is_well_conditioned) return false;
    const std::optional<SmallMatrices::Outline> outline = matrices_.add(raw);
    if (!outline) return false;
    items_.push_back({raw, *outline, least / largest, &entropy, row_gradient});
    return true;
}

void SmallMixedGradients::solve(Team& team) {
    if (items_.empty()) return;
    const std::span<const Triangle> matrices = matrices_.triangles();
    sums_.resize(items_.size());
    solver_.solve(matrices, sums_, team);

    results_.resize(matrices_.entries());
    jobs_.clear();
    std::span<double> room = results_;
    for (std::size_t i = 0; i < items_.size(); ++i) {
        const double mean_log = sums_[i].t / sums_[i].z;
        *items_[i].entropy = std::max(std::log(sums_[i].z) - mean_log, 0.0);
        jobs_.push_back({.block = matrices[i],
                         .kind = items_[i].raw.measure == Measure::kIncidence ? Kind::kPlus : Kind::kMinus,
                         .least_weight = items_[i].least_weight,
                         .mean_log = mean_log,
                         .out = room.first(matrices[i].entries.size())});
        room = room.subspan(matrices[i].entries.size());
    }
    lanes_.solve(jobs_, team);

    std::span<const double> rest = results_;
    for (std::size_t i = 0; i < items_.size(); ++i) {
        pull_back(items_[i], {.n = matrices[i].n, .entries = rest.first(matrices[i].entries.size())}, sums_[i].z);
        rest = rest.subspan(matrices[i].entries.size());
    }
    items_.clear();
    matrices_.clear();
}

// A row's derivative is tr(W B) / Z, where B is what the row adds to the matrix for a weight of 1.
void SmallMixedGradients::pull_back(const Item& item, Triangle w, double z) {
    const MixedRows& raw = item.raw;
    std::array<std::size_t, SmallMatrices::kMaxSpan> places = {};  // of the vertices in the matrix
    std::size_t place = 0;
    for (auto vertices = item.outline.vertices; vertices != 0; vertices &= vertices - 1)
        places[static_cast<std::size_t>(std::countr_zero(vertices))] = place++;

    for (std::size_t row = 0; row < raw.size(); ++row) {
        item.row_gradient[row] = 0;
        if (raw.size_of(row) < 2) continue;
        const std::int64_t* const labels = &raw.labels[raw.begin(row)];
        with_edge_size(raw.size_of(row), [&](auto size) {
            double on_diagonal = 0, below_diagonal = 0;
            for (std::size_t i = 0; i < size; ++i) {
                const std::size_t one = places[item.outline.vertex_of(labels[i])];
                on_diagonal += w.entries[packed(w.n, one, one)];
                for (std::size_t j = 0; j < i; ++j) {
                    const std::size_t other = places[item.outline.vertex_of(labels[j])];
                    const std::size_t lesser = one < other ? one : other;
                    below_diagonal += w.entries[packed(w.n, one ^ other ^ lesser, lesser)];
                }
            }
            const EdgeEntries entries = edge_entries(raw.measure, static_cast<double>(size));
            const double trace = entries.diagonal * on_diagonal + 2 * entries.pair * below_diagonal;
            item.row_gradient[row] = trace / z / item.outline.largest_weight;
        });
    }
}

}  // namespace hyperjax
