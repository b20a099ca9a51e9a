#include "chain/shuffle.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "structure/edges.hpp"
#include "structure/grouping.hpp"

namespace hyperjax {
namespace {

// SplitMix64.
class Random {
public:
    explicit Random(std::uint64_t seed) : state_(seed) {}

    // Uniform in [0, count), to within count / 2^32.
    std::size_t below(std::size_t count) {
        std::uint64_t word = state_ += kIncrement;
        word = (word ^ (word >> 30U)) * 0xBF58476D1CE4E5B9;
        word = (word ^ (word >> 27U)) * 0x94D049BB133111EB;
        return (((word ^ (word >> 31U)) >> 32U) * count) >> 32U;
    }

    // The generator as it will be after so many draws.
    [[nodiscard]] Random after(std::size_t draws) const { return Random(state_ + draws * kIncrement); }

private:
    static constexpr std::uint64_t kIncrement = 0x9E3779B97F4A7C15;

    std::uint64_t state_;
};

template <class Size>
class Chain {
public:
    Chain(std::span<Index> rows, Size k, std::uint64_t seed)
        : rows_(rows),
          k_(k),
          random_(seed),
          heads_(std::bit_ceil(kSlack * rows.size() / k), kNone),
          next_(rows.size() / k),
          buckets_(rows.size() / k),
          pool_(2 * k),
          dealt_(2 * k) {
        for (std::size_t edge = 0; edge < next_.size(); ++edge) insert(edge, bucket_of(row(edge)));
    }

    void step() {
        if (next_.size() > kCachedEdges) prefetch();
        const auto [one, other] = two_edges(random_);
        Index* first = dealt_.data();
        Index* second = first + k_;
        deal(row(one), row(other), first, second);
        const std::size_t first_bucket = bucket_of(first), second_bucket = bucket_of(second);
        if (is_taken(first, first_bucket, one, other) || is_taken(second, second_bucket, one, other)) return;
        replace(one, first, first_bucket);
        replace(other, second, second_bucket);
    }

private:
    static constexpr std::size_t kSlack = 4;                // buckets for each edge
    static constexpr std::size_t kCachedEdges = 1U << 15U;  // fewer stay in the second-level cache

    Index* row(std::size_t edge) { return &rows_[edge * k_]; }

    std::array<std::size_t, 2> two_edges(Random& random) const {
        const std::size_t one = random.below(next_.size());
        const std::size_t other = random.below(next_.size() - 1);
        return {one, other + (other >= one ? 1 : 0)};
    }

    // Two disjoint edges take k + 2 draws, so the edges of the coming steps can nearly always be foreseen.
    [[gnu::always_inline]] void prefetch() {
        Random soon = random_.after(2 * (k_ + 2)), later = random_.after(4 * (k_ + 2));
        for (const std::size_t edge : two_edges(soon)) __builtin_prefetch(&heads_[buckets_[edge]]);
        for (const std::size_t edge : two_edges(later)) {
            __builtin_prefetch(row(edge));
            __builtin_prefetch(&buckets_[edge]);
            __builtin_prefetch(&next_[edge]);
        }
    }

    void deal(const Index* a, const Index* b, Index* first, Index* second) {
        std::size_t common = 0, pooled = 0, i = 0, j = 0;
        while (i < k_ && j < k_) {  // a merge, with no branch that depends on the data
            const Index x = a[i], y = b[j];
            first[common] = second[common] = pool_[pooled] = std::min(x, y);
            common += x == y ? 1 : 0;
            pooled += x == y ? 0 : 1;
            i += x <= y ? 1 : 0;
            j += y <= x ? 1 : 0;
        }
        for (const Index vertex : i < k_ ? std::span(a + i, a + k_) : std::span(b + j, b + k_))
            pool_[pooled++] = vertex;
        const std::size_t half = pooled / 2;
        for (std::size_t place = 0; place < half; ++place) {
            std::swap(pool_[place], pool_[place + random_.below(pooled - place)]);
        }
        for (std::size_t place = 0; place < half; ++place) {
            first[common + place] = pool_[place];
            second[common + place] = pool_[half + place];
        }
        sort_row(first, k_);
        sort_row(second, k_);
    }

    std::size_t bucket_of(const Index* edge) const {
        std::uint64_t hash = 0;
        for (std::size_t i = 0; i < k_; ++i) hash = (hash + edge[i]) * 0x9E3779B97F4A7C15;
        return scramble(hash) & (heads_.size() - 1);
    }

    bool is_taken(const Index* edge, std::size_t bucket, std::size_t one, std::size_t other) {
        for (Index held = heads_[bucket]; held != kNone; held = next_[held]) {
            if (held != one && held != other && std::equal(edge, edge + k_, row(held))) return true;
        }
        return false;
    }

    void insert(std::size_t edge, std::size_t bucket) {
        buckets_[edge] = bucket;
        next_[edge] = std::exchange(heads_[bucket], static_cast<Index>(edge));
    }

    void replace(std::size_t edge, const Index* vertices, std::size_t bucket) {
        Index* link = &heads_[buckets_[edge]];
        while (*link != edge) link = &next_[*link];
        *link = next_[edge];
        for (std::size_t i = 0; i < k_; ++i) row(edge)[i] = vertices[i];
        insert(edge, bucket);
    }

    std::span<Index> rows_;
    Size k_;
    Random random_;
    Buffer<Index> heads_, next_;
    Buffer<std::size_t> buckets_;
    Buffer<Index> pool_, dealt_;
};

}  // namespace

void shuffle(std::span<Index> rows, std::size_t k, std::uint64_t seed, std::size_t steps, Team& team) {
    with_edge_size(k, [&](auto size) {
        Chain chain(rows, size, seed);
        for (std::size_t step = 0, entries = 0; step < steps; ++step) {
            chain.step();
            entries += size;
            if (entries < Team::kStrip) continue;
            entries = 0;
            team.check();
        }
    });
}

}  // namespace hyperjax
