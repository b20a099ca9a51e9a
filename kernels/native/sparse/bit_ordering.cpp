#include "sparse/bit_ordering.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <numeric>
#include <utility>

#include "support/bits.hpp"

namespace hyperjax {
namespace {

constexpr std::size_t kWordBits = 64;
constexpr std::size_t kMaxRows = 6000;
constexpr std::size_t kMaxBitsPerEntry = 1024;  // a sparser matrix would spend its time on zeros
constexpr double kDenseShare = 0.55;            // of the rows that are left, which the least degree may reach

std::uint64_t bit_of(std::size_t row) { return std::uint64_t{1} << (row % kWordBits); }

// Eliminating a row joins each of its neighbours to all the others, which is one "or" of two rows of bits. Degrees are
// only bounded from below, and are counted when a row's bound says that it may be next.
class BitGraph {
public:
    explicit BitGraph(const SparseMatrix& matrix)
        : words_((matrix.size() + kWordBits - 1) / kWordBits),
          bits_(matrix.size() * words_, 0),
          left_(words_, 0),
          degrees_(matrix.size()),
          is_exact_(matrix.size(), 1) {
        for (std::size_t row = 0; row < matrix.size(); ++row) {
            std::uint64_t* const own = &bits_[row * words_];
            for (const Index other : matrix.neighbours(row)) own[other / kWordBits] |= bit_of(other);
            own[row / kWordBits] |= bit_of(row);
            left_[row / kWordBits] |= bit_of(row);
            degrees_[row] = static_cast<Index>(matrix.neighbours(row).size());
        }
    }

    [[nodiscard]] Index degree_bound(Index row) const { return degrees_[row]; }

    Index degree(Index row) {
        if (std::exchange(is_exact_[row], 1) != 0) return degrees_[row];
        const std::uint64_t* const own = &bits_[row * words_];
        std::uint64_t count = 0;
        for (std::size_t word = 0; word < words_; ++word) count += count_bits(own[word] & left_[word]);
        return degrees_[row] = static_cast<Index>(count - 1);
    }

    // Its degree must be exact.
    void eliminate(Index pivot) {
        left_[pivot / kWordBits] &= ~bit_of(pivot);
        std::uint64_t* const clique = &bits_[pivot * words_];
        std::size_t end = 0;
        for (std::size_t word = 0; word < words_; ++word) {
            clique[word] &= left_[word];
            end = clique[word] != 0 ? word + 1 : end;
        }
        const Index degree = degrees_[pivot];
        for (std::size_t word = 0; word < end; ++word) {
            for (std::uint64_t rest = clique[word]; rest != 0; rest &= rest - 1) {
                const std::size_t row = word * kWordBits + static_cast<std::size_t>(std::countr_zero(rest));
                degrees_[row] = std::max(degrees_[row], degree) - 1;
                if (degree == 1) continue;
                is_exact_[row] = 0;
                std::uint64_t* __restrict const other = &bits_[row * words_];
                for (std::size_t i = 0; i < end; ++i) other[i] |= clique[i];
            }
        }
    }

private:
    std::size_t words_;  // in a row
    Buffer<std::uint64_t> bits_, left_;
    Buffer<Index> degrees_;
    Buffer<std::uint8_t> is_exact_;
};

}  // namespace

bool suits_bit_ordering(const SparseMatrix& matrix) {
    return matrix.size() <= kMaxRows && matrix.size() * matrix.size() <= kMaxBitsPerEntry * matrix.columns.size();
}

// Each sweep eliminates the rows whose degree is about the least. That limit rises by a step that is small beside it.
Buffer<Index> minimum_degree_by_bits(const SparseMatrix& matrix, Team& team) {
    constexpr Index kSlack = 16;
    BitGraph graph(matrix);
    Buffer<Index> order, left(matrix.size());
    order.reserve(matrix.size());
    std::iota(left.rbegin(), left.rend(), 0);  // the least diagonal entries come first, and seem to have the least fill
    for (Index limit = 1; !left.empty() && limit <= kDenseShare * static_cast<double>(left.size());) {
        team.check();
        std::size_t kept = 0;
        Index least = kNone;
        for (const Index row : left) {
            if (graph.degree_bound(row) <= limit && graph.degree(row) <= limit) {
                graph.eliminate(row);
                order.push_back(row);
            } else {
                left[kept++] = row;
                least = std::min(least, graph.degree_bound(row));
            }
        }
        const bool was_fruitful = (left.size() - kept) * kSlack > left.size();
        left.resize(kept);
        if (!was_fruitful && kept > 0) limit = std::max(limit + 1 + limit / kSlack, least);
    }
    for (const Index row : left) graph.degree(row);
    std::ranges::stable_sort(left, {}, [&](Index row) { return graph.degree_bound(row); });
    order.insert(order.end(), left.begin(), left.end());
    return order;
}

}  // namespace hyperjax
