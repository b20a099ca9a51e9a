// F Fᵀ is formed a row at a time and never stored (Gustavson's product), so memory is linear in the entries of F.
#include "wiring/parts.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <vector>

namespace hyperjax {
namespace {

// Each lane holds one pair of hypergraphs. Every CPU that we build for has vectors of this width.
constexpr std::size_t kLanes = 2;
using Lanes = double __attribute__((vector_size(8 * kLanes)));

constexpr double kTiny = 1e-300;  // stands for 0 under a logarithm or a division
constexpr double kClose = 1e-5;   // closer than this, a quotient of differences is less accurate than its limit
constexpr std::size_t kRowsBetweenChecks = 64;

struct Sides {
    Lanes one = {};
    Lanes other = {};
};

// A diagonal entry of a density matrix.
struct Diagonal {
    Lanes value = {};
    Lanes log = {};
};

struct Vertex {
    Diagonal one, other, mixture;
    Sides scale;  // of its row and column of F Fᵀ
};

Lanes floored(Lanes x) { return x > kTiny ? x : Lanes{} + kTiny; }

Lanes root(Lanes x) {
    for (std::size_t lane = 0; lane < kLanes; ++lane) x[lane] = std::sqrt(x[lane]);
    return x;
}

Diagonal diagonal_of(Lanes value) {
    Diagonal entry = {.value = floored(value)};
    for (std::size_t lane = 0; lane < kLanes; ++lane) entry.log[lane] = std::log(entry.value[lane]);
    return entry;
}

// One term of c.
Lanes wiring_term(Lanes entry, const Diagonal& a, const Diagonal& b) {
    const Lanes sum = a.value + b.value;
    const Lanes gap = a.value - b.value;
    const auto is_apart = (gap > kClose * sum) | (-gap > kClose * sum);
    return entry * entry * (is_apart ? a.log - b.log : Lanes{} + 2.0) / (is_apart ? gap : sum);
}

// For each row of F, its entries that have later ones in their column.
struct RowIndex {
    struct Entry {
        Index place = 0;
        Index column_end = 0;
    };

    explicit RowIndex(const MatrixTerms& terms) : bounds(terms.n + 1, 0) {
        const auto each_entry = [&](const auto& visit) {
            for (std::size_t column = 0; column + 1 < terms.column_bounds.size(); ++column) {
                const Index end = terms.column_bounds[column + 1];
                for (Index place = terms.column_bounds[column]; place + 1 < end; ++place) visit(Entry{place, end});
            }
        };
        each_entry([&](Entry entry) { ++bounds[terms.rows[entry.place]]; });
        entries.resize(counts_to_starts(bounds));
        std::vector<Index> next = bounds;
        each_entry([&](Entry entry) { entries[next[terms.rows[entry.place]]++] = entry; });
    }

    std::vector<Index> bounds;
    std::vector<Entry> entries;
};

// One thread's scratch space, and the steps for kLanes pairs.
class Worker {
public:
    explicit Worker(const MatrixTerms& terms)
        : terms_(terms),
          amounts_(terms.m() + terms.n),
          values_(terms.rows.size()),
          vertices_(terms.n),
          row_(terms.n),
          touched_(terms.n + 1),
          last_row_(terms.n) {}

    void load(const std::array<std::span<const double>, kLanes>& weights) {
        const std::size_t m = terms_.m();
        std::ranges::fill(amounts_, Sides());
        for (std::size_t edge = 0; edge < m; ++edge) {
            Sides weight;
            for (std::size_t lane = 0; lane < kLanes; ++lane) {
                weight.one[lane] = weights[lane][edge];
                weight.other[lane] = weights[lane][m + edge];
            }
            amounts_[edge] = weight;
            for (Index place = terms_.edge_bounds[edge]; place < terms_.edge_bounds[edge + 1]; ++place) {
                Sides& degree = amounts_[m + terms_.members[place]];
                degree.one += weight.one;
                degree.other += weight.other;
            }
        }
        if (terms_.form == Form::kRoot) return;
        for (Sides& amount : amounts_) amount = {.one = root(amount.one), .other = root(amount.other)};
    }

    // H of the two sides and of their mixture.
    std::array<Lanes, 3> diagonal_entropies() {
        std::ranges::fill(vertices_, Vertex());
        for (std::size_t place = 0; place < terms_.rows.size(); ++place) {
            const Sides& amount = amounts_[terms_.amounts[place]];
            Vertex& vertex = vertices_[terms_.rows[place]];
            vertex.one.value += terms_.diagonal_coefficients[place] * amount.one * amount.one;
            vertex.other.value += terms_.diagonal_coefficients[place] * amount.other * amount.other;
        }
        normalise(&Vertex::one, &Sides::one);
        normalise(&Vertex::other, &Sides::other);
        std::array<Lanes, 3> entropies = {};
        for (Vertex& vertex : vertices_) {
            vertex.mixture = diagonal_of((vertex.one.value + vertex.other.value) / 2);
            entropies[0] -= vertex.one.value * vertex.one.log;
            entropies[1] -= vertex.other.value * vertex.other.log;
            entropies[2] -= vertex.mixture.value * vertex.mixture.log;
        }
        return entropies;
    }

    // c of the same three. It follows diagonal_entropies.
    std::array<Lanes, 3> wiring(const RowIndex& index, Team& team) {
        for (std::size_t place = 0; place < values_.size(); ++place) {
            const Sides& amount = amounts_[terms_.amounts[place]];
            const Sides& scale = vertices_[terms_.rows[place]].scale;
            values_[place] = {.one = terms_.coefficients[place] * amount.one * scale.one,
                              .other = terms_.coefficients[place] * amount.other * scale.other};
        }
        std::ranges::fill(last_row_, kNone);
        std::array<Lanes, 3> sums = {};
        for (Index row = 0; row < terms_.n; ++row) {
            if (row % kRowsBetweenChecks == 0) team.check();
            const Vertex& a = vertices_[row];
            for (const Index column : multiply_row(index, row)) {
                const Vertex& b = vertices_[column];
                Sides entry = std::exchange(row_[column], Sides());
                if (terms_.form == Form::kRoot) {
                    entry.one /= a.one.value + b.one.value;
                    entry.other /= a.other.value + b.other.value;
                }
                sums[0] += wiring_term(entry.one, a.one, b.one);
                sums[1] += wiring_term(entry.other, a.other, b.other);
                sums[2] += wiring_term((entry.one + entry.other) / 2, a.mixture, b.mixture);
            }
        }
        return sums;
    }

private:
    // Turns one side's diagonal of M into that of its density matrix, and finds the scales.
    void normalise(Diagonal Vertex::* diagonal, Lanes Sides::* side) {
        Lanes trace = {};
        for (std::size_t row = 0; row < terms_.n; ++row) {
            Lanes& value = (vertices_[row].*diagonal).value;
            Lanes& scale = vertices_[row].scale.*side;
            scale = Lanes{} + 1.0;
            if (terms_.form == Form::kRoot) value = root(value);
            if (terms_.form == Form::kNormalised) {
                const Lanes root_of_degree = amounts_[terms_.m() + row].*side;
                scale = root_of_degree > 0.0 ? 1 / floored(root_of_degree) : Lanes{};
                value = value * scale * scale;
            }
            trace += value;
        }
        trace = floored(trace);
        const Lanes divisor = terms_.form == Form::kRoot ? trace : root(trace);
        for (Vertex& vertex : vertices_) {
            vertex.*diagonal = diagonal_of((vertex.*diagonal).value / trace);
            vertex.scale.*side /= divisor;
        }
    }

    // Puts one row of F Fᵀ, right of the diagonal, into row_. Returns the columns that it has entries in.
    std::span<const Index> multiply_row(const RowIndex& index, Index row) {
        std::size_t count = 0;
        for (Index at = index.bounds[row]; at < index.bounds[row + 1]; ++at) {
            const auto [place, column_end] = index.entries[at];
            const Sides value = values_[place];
            for (Index later = place + 1; later < column_end; ++later) {
                const Index column = terms_.rows[later];
                row_[column].one += value.one * values_[later].one;
                row_[column].other += value.other * values_[later].other;
                touched_[count] = column;
                count += static_cast<std::size_t>(std::exchange(last_row_[column], row) != row);
            }
        }
        return {touched_.data(), count};
    }

    const MatrixTerms& terms_;
    std::vector<Sides> amounts_;
    std::vector<Sides> values_;  // of F's entries, scaled
    std::vector<Vertex> vertices_;
    std::vector<Sides> row_;
    std::vector<Index> touched_;
    std::vector<Index> last_row_;  // that had an entry in each column
};

}  // namespace

void entropy_parts(const MatrixTerms& terms, std::span<const double> weights, bool with_wiring, Team& team,
                   std::span<double> parts) {
    const std::size_t pairs = parts.size() / kPartsOfPair;
    const RowIndex index(terms);
    std::vector<std::optional<Worker>> workers(team.size());
    team.run((pairs + kLanes - 1) / kLanes, [&](std::size_t task, std::size_t thread) {
        std::optional<Worker>& slot = workers[thread];
        Worker& worker = slot ? *slot : slot.emplace(terms);
        std::array<std::span<const double>, kLanes> lanes;
        for (std::size_t lane = 0; lane < kLanes; ++lane) {
            const std::size_t pair = std::min(task * kLanes + lane, pairs - 1);  // a spare lane repeats the last pair
            lanes[lane] = weights.subspan(2 * terms.m() * pair, 2 * terms.m());
        }
        worker.load(lanes);
        const std::array<Lanes, 3> entropies = worker.diagonal_entropies();
        const std::array<Lanes, 3> wiring = with_wiring ? worker.wiring(index, team) : std::array<Lanes, 3>{};
        for (std::size_t lane = 0; lane < kLanes && task * kLanes + lane < pairs; ++lane) {
            const auto results = parts.subspan((task * kLanes + lane) * kPartsOfPair, kPartsOfPair);
            for (std::size_t density = 0; density < 3; ++density) {
                results[density] = entropies[density][lane];
                results[3 + density] = wiring[density][lane];
            }
        }
    });
}

}  // namespace hyperjax
