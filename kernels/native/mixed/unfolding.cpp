#include "mixed/unfolding.hpp"

#include <algorithm>
#include <cmath>

namespace hyperjax {
namespace {

// As in hyperjax/_engine/structure/mixed.py. An edge of size s moves the eigenvalues by about s / α(r, s), relatively,
// and α(r, s) is at least 2^r - 2.
constexpr double kNegligible = 0x1p-70;
constexpr std::size_t kMaxOrder = 128;

// α(things, onto) for onto = 0, ..., things: the number of surjections.
std::vector<double> surjections(std::size_t things) {
    std::vector<double> counts(things + 1, 0.0);
    counts[0] = 1;
    for (std::size_t placed = 1; placed <= things; ++placed) {
        for (std::size_t onto = placed; onto > 0; --onto)
            counts[onto] = static_cast<double>(onto) * (counts[onto] + counts[onto - 1]);
        counts[0] = 0;
    }
    return counts;
}

}  // namespace

// A set's column stands for α(order - 1, its size) equal columns of the whole unfolding.
std::vector<Unfolder::Coefficients> Unfolder::coefficients_of(std::size_t order) {
    if (order > kMaxOrder) return {};
    const std::vector<double> entries = surjections(order), columns = surjections(order - 1);
    std::vector<Coefficients> coefficients(order + 1);
    for (std::size_t size = 2; size <= order; ++size) {
        const double entry = static_cast<double>(size) / entries[size];
        if (entry <= kNegligible) continue;
        coefficients[size].face = -entry * std::sqrt(columns[size - 1]);
        if (size < order) coefficients[size].whole = -entry * std::sqrt(columns[size]);
    }
    return coefficients;
}

void Unfolder::unfold(const MixedEdges& edges, std::span<const double> degrees, Grouper& grouper, Team& team,
                      Buffer<UnfoldingTerm>& terms, Buffer<Index>& bounds) {
    const auto [table, is_new] = by_order_.try_emplace(edges.order());
    if (is_new) table->second = coefficients_of(table->first);
    coefficients_ = table->second;
    list_parts(edges, degrees, team);

    const auto hashes = [&](std::size_t part, const auto& sink) { sink(parts_[part].hash); };
    const auto equal = [&](std::size_t one, std::size_t other) { return have_same_set(parts_[one], parts_[other]); };
    const Groups& groups = grouper.find(parts_.size(), 1, hashes, equal, team);
    terms.clear();
    bounds.assign(1, 0);
    is_listed_.assign(parts_.size(), 0);
    const auto list = [&](std::size_t part) {
        append_terms(parts_[part], terms);
        is_listed_[part] = 1;
    };
    team.in_order(groups.size(), [&](std::size_t group) {
        for (const Index part : groups[group]) list(part);
        bounds.push_back(static_cast<Index>(terms.size()));
    });
    // A whole edge couples its vertices even if nothing else is in its column.
    team.in_order(parts_.size(), [&](std::size_t part) {
        const bool is_whole_edge = parts_[part].skipped == kNone && parts_[part].edge != kNone;
        if (!is_whole_edge || is_listed_[part] != 0) return;
        list(part);
        bounds.push_back(static_cast<Index>(terms.size()));
    });
    team.in_order(parts_.size(), [&](std::size_t part) {
        if (is_listed_[part] == 0) list(part);
    });
}

void Unfolder::list_parts(const MixedEdges& edges, std::span<const double> degrees, Team& team) {
    members_ = edges.vertices;
    parts_.clear();
    team.in_order(edges.size(), [&](std::size_t index) {
        const auto edge = static_cast<Index>(index), size = static_cast<Index>(edges[edge].size());
        if (size >= coefficients_.size() || coefficients_[size].face == 0) return;
        const Index begin = edges.bounds[edge];
        std::uint64_t hash = 0;
        for (const Index vertex : edges[edge]) hash += scramble(vertex);
        for (Index i = 0; i < size; ++i) {
            const std::uint64_t face_hash = hash - scramble(members_[begin + i]);
            parts_.push_back({.hash = face_hash, .edge = edge, .begin = begin, .size = size - 1, .skipped = i});
        }
        if (coefficients_[size].whole != 0)
            parts_.push_back({.hash = hash, .edge = edge, .begin = begin, .size = size, .skipped = kNone});
    });
    for (Index vertex = 0; vertex < edges.n; ++vertex) {
        if (degrees[vertex] == 0) continue;
        const auto begin = static_cast<Index>(members_.size());
        parts_.push_back({.hash = scramble(vertex), .edge = kNone, .begin = begin, .size = 1, .skipped = kNone});
        members_.push_back(vertex);
    }
}

bool Unfolder::have_same_set(const Part& one, const Part& other) const {
    const auto member = [&](const Part& part, Index i) {
        return members_[part.begin + i + (i < part.skipped ? 0 : 1)];
    };
    if (one.size != other.size) return false;
    for (Index i = 0; i < one.size; ++i) {
        if (member(one, i) != member(other, i)) return false;
    }
    return true;
}

void Unfolder::append_terms(const Part& part, Buffer<UnfoldingTerm>& terms) const {
    if (part.edge == kNone) {
        terms.push_back({.vertex = members_[part.begin], .edge = kNone, .coefficient = 1});
    } else if (part.skipped != kNone) {
        const double coefficient = coefficients_[part.size + 1].face;
        terms.push_back({.vertex = members_[part.begin + part.skipped], .edge = part.edge, .coefficient = coefficient});
    } else {
        for (const Index vertex : std::span(members_).subspan(part.begin, part.size))
            terms.push_back({.vertex = vertex, .edge = part.edge, .coefficient = coefficients_[part.size].whole});
    }
}

}  // namespace hyperjax
