#include "mixed/small.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "structure/edges.hpp"

namespace hyperjax {
namespace {

constexpr std::size_t kMaxSmallEntries = std::size_t{1} << 15;  // so that a task stays short, and its sums accurate

}  // namespace

std::optional<SmallMatrices::Outline> SmallMatrices::add(const MixedRows& raw) {
    if (raw.measure == Measure::kTensor || raw.labels.empty() || raw.labels.size() > kMaxSmallEntries)
        return std::nullopt;
    std::int64_t least = raw.labels[0], greatest = least;
    for (const std::int64_t label : raw.labels) {
        least = std::min(least, label);
        greatest = std::max(greatest, label);
    }
    if (static_cast<std::uint64_t>(greatest) - static_cast<std::uint64_t>(least) >= kMaxSpan) return std::nullopt;
    Outline outline = {.least_label = least, .largest_weight = raw.largest_weight()};
    if (std::isnan(outline.largest_weight)) return std::nullopt;

    if (pairs_.empty()) pairs_.assign(kMaxSpan * kMaxSpan, 0.0);
    const Tally tally = accumulate(raw, outline);
    if (tally.repeated_vertices != 0 || tally.edges < 2 || std::popcount(tally.vertices) <= 2) {
        std::ranges::fill(pairs_, 0.0);
        diagonal_.fill(0);
        degrees_.fill(0);
        return std::nullopt;
    }
    move_to_triangle(tally.vertices, raw.measure);
    outline.vertices = tally.vertices;
    return outline;
}

SmallMatrices::Tally SmallMatrices::accumulate(const MixedRows& raw, Outline outline) {
    const bool counts_once = raw.weights.empty();
    if (counts_once) seen_.assign(std::bit_ceil(4 * raw.size()), 0);
    Tally tally;
    for (std::size_t row = 0; row < raw.size(); ++row) {
        const double weight = raw.relative_weight(row, outline.largest_weight);
        if (raw.size_of(row) < 2 || weight == 0) continue;
        const std::int64_t* const labels = &raw.labels[raw.begin(row)];
        const auto vertex = [&](std::size_t i) { return outline.vertex_of(labels[i]); };
        // One branch on the size, after which the loops are unrolled: a mispredicted branch costs more than an edge.
        with_edge_size(raw.size_of(row), [&](auto size) {
            VertexSet edge = 0;
            for (std::size_t i = 0; i < size; ++i) {
                tally.repeated_vertices |= edge & (VertexSet{1} << vertex(i));
                edge |= VertexSet{1} << vertex(i);
            }
            if (tally.repeated_vertices != 0 || (counts_once && !is_new(edge))) return;
            tally.vertices |= edge;
            ++tally.edges;
            const EdgeEntries entries = edge_entries(raw.measure, static_cast<double>(size));
            for (std::size_t i = 0; i < size; ++i) {
                const std::size_t one = vertex(i);
                diagonal_[one] += weight * entries.diagonal;
                degrees_[one] += weight;
                for (std::size_t j = 0; j < i; ++j) {
                    const std::size_t other = vertex(j), lesser = one < other ? one : other;
                    pairs_[lesser * kMaxSpan + (one ^ other ^ lesser)] += weight * entries.pair;
                }
            }
        });
    }
    return tally;
}

bool SmallMatrices::is_new(VertexSet edge) {
    const std::size_t mask = seen_.size() - 1;
    std::size_t slot = scramble(edge) & mask;
    while (seen_[slot] != 0 && seen_[slot] != edge) slot = (slot + 1) & mask;
    return std::exchange(seen_[slot], edge) == 0;
}

void SmallMatrices::move_to_triangle(VertexSet vertices, Measure measure) {
    std::array<std::size_t, kMaxSpan> places;  // NOLINT(*-member-init): the first n are set, and no other is read
    std::array<double, kMaxSpan> scales;       // NOLINT(*-member-init): the same
    std::size_t n = 0;
    for (; vertices != 0; vertices &= vertices - 1, ++n) {
        places[n] = static_cast<std::size_t>(std::countr_zero(vertices));
        const double degree = std::exchange(degrees_[places[n]], 0.0);
        scales[n] = measure == Measure::kZhou ? 1 / std::sqrt(degree) : 1;
    }
    std::size_t entry = entries_.size();
    entries_.resize(entry + n * (n + 1) / 2);
    for (std::size_t column = 0; column < n; ++column) {
        entries_[entry++] = std::exchange(diagonal_[places[column]], 0.0) * scales[column] * scales[column];
        double* const line = &pairs_[places[column] * kMaxSpan];
        const double scale = scales[column];
        for (std::size_t row = column + 1; row < n; ++row)
            entries_[entry++] = std::exchange(line[places[row]], 0.0) * scale * scales[row];
    }
    triangles_.push_back({.n = n, .entries = {}});
}

std::span<const Triangle> SmallMatrices::triangles() {
    std::span<const double> rest = entries_;
    for (Triangle& triangle : triangles_) {
        triangle.entries = rest.first(triangle.n * (triangle.n + 1) / 2);
        rest = rest.subspan(triangle.entries.size());
    }
    return triangles_;
}

void SmallMatrices::clear() {
    entries_.clear();
    triangles_.clear();
}

}  // namespace hyperjax
