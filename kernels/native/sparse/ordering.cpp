#include "sparse/ordering.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>

#include "sparse/bit_ordering.hpp"

namespace hyperjax {
namespace {

constexpr double kHubDegree = 10;    // times √n. Such rows go last, and are never scanned.
constexpr double kDenseShare = 0.7;  // of the rows that are left, which the least degree may reach

// An eliminated row becomes an *element*, which stands for the clique of its neighbours. Rows with the same
// neighbours merge into one, whose weight counts them.
class QuotientGraph {
public:
    explicit QuotientGraph(const SparseMatrix& matrix) : nodes_(matrix.size()), heads_(matrix.size() + 1, kNone) {
        const double hub = kHubDegree * std::sqrt(static_cast<double>(matrix.size()));
        const auto is_hub = [&](Index row) { return static_cast<double>(matrix.neighbours(row).size()) > hub; };
        pool_.reserve(2 * matrix.columns.size());
        for (auto row = static_cast<Index>(matrix.size()); row-- > 0;) {
            Node& node = nodes_[row];
            node = {.start = pool_.size(), .ring = row};
            if (is_hub(row)) continue;
            for (const Index other : matrix.neighbours(row)) {
                if (!is_hub(other)) pool_.push_back(other);
            }
            node.degree = node.length = static_cast<Index>(pool_.size() - node.start);
            node.weight = 1;
            ++left_;
            enlist(row);
        }
    }

    // Eliminates a row of least degree, and appends it and its likes to order. False if it is time to stop.
    bool step(double max_fill, Buffer<Index>& order) {
        if (left_ == 0) return false;
        while (heads_[least_] == kNone) ++least_;
        const auto left = static_cast<double>(left_);
        if (least_ > kDenseShare * left || least_ * left / 2 > max_fill) return false;
        const Index pivot = heads_[least_];
        delist(pivot);
        emit(pivot, order);
        form_element(pivot);
        measure_elements(pivot);
        hashes_.clear();
        for (const Index row : list(pivot)) prune(row, pivot, order);
        merge_likes();
        finish(pivot);
        return true;
    }

private:
    struct Node {
        std::size_t start = 0;  // of its list: for a row its elements and then its rows, for an element its rows
        Index length = 0, elements = 0;
        Index weight = 0;   // of a row that is still to be eliminated; otherwise 0
        Index degree = 0;   // a bound for a row; for an element its rows' weight, or 0 once it is absorbed
        Index outside = 0;  // an element's weight outside the newest one
        Index previous = kNone, next = kNone;  // among the rows of its degree
        Index ring = 0;                        // through the rows that were merged with it
        std::uint64_t seen = 0;
    };

    std::span<Index> list(Index node) { return {pool_.data() + nodes_[node].start, nodes_[node].length}; }

    void enlist(Index row) {
        Node& node = nodes_[row];
        node.previous = kNone;
        node.next = std::exchange(heads_[node.degree], row);
        if (node.next != kNone) nodes_[node.next].previous = row;
        least_ = std::min(least_, node.degree);
    }

    void delist(Index row) {
        const Node& node = nodes_[row];
        (node.previous == kNone ? heads_[node.degree] : nodes_[node.previous].next) = node.next;
        if (node.next != kNone) nodes_[node.next].previous = node.previous;
    }

    void emit(Index row, Buffer<Index>& order) {
        left_ -= std::exchange(nodes_[row].weight, 0);
        order.push_back(row);
        for (Index like = nodes_[row].ring; like != row; like = nodes_[like].ring) order.push_back(like);
    }

    // The pivot's rows are those next to it and in its elements, which it absorbs.
    void form_element(Index pivot) {
        newest_ = ++clock_;
        Node& node = nodes_[pivot];
        const std::size_t start = pool_.size();
        const auto take = [&](Index row) {
            if (nodes_[row].weight == 0 || std::exchange(nodes_[row].seen, newest_) == newest_) return;
            delist(row);
            pool_.push_back(row);
        };
        for (std::size_t i = 0; i < node.length; ++i) {  // by index, since the pool may move
            const Index other = pool_[node.start + i];
            if (i >= node.elements) {
                take(other);
            } else if (std::exchange(nodes_[other].degree, 0) > 0) {
                for (std::size_t j = 0; j < nodes_[other].length; ++j) take(pool_[nodes_[other].start + j]);
            }
        }
        node.start = start;
        node.length = static_cast<Index>(pool_.size() - start);
    }

    void measure_elements(Index pivot) {
        for (const Index row : list(pivot)) {
            for (const Index other : list(row).first(nodes_[row].elements)) {
                Node& element = nodes_[other];
                if (std::exchange(element.seen, newest_) != newest_) element.outside = element.degree;
                if (element.degree > 0) element.outside -= nodes_[row].weight;
            }
        }
    }

    // Drops from a row's list what the new element covers, and bounds its degree outside that element.
    void prune(Index row, Index pivot, Buffer<Index>& order) {
        Node& node = nodes_[row];
        const std::span<Index> own = list(row);
        std::uint64_t degree = 0, hash = 0;
        Index kept = 0;
        const auto keep = [&](Index other, Index weight) {
            own[kept++] = other;
            degree += weight;
            hash += other;
        };
        for (const Index other : own.first(node.elements)) {
            Node& element = nodes_[other];
            if (element.outside == 0) element.degree = 0;
            if (element.degree > 0) keep(other, element.outside);
        }
        const Index elements = kept;
        for (const Index other : own.subspan(node.elements)) {
            if (nodes_[other].weight > 0 && nodes_[other].seen != newest_) keep(other, nodes_[other].weight);
        }
        if (kept == 0) {  // it has no other neighbours, so it goes with the pivot at no cost
            emit(row, order);
            return;
        }
        // The list has lost the pivot, or an element that the pivot absorbed, so there is room.
        own[kept] = own[elements];
        own[elements] = pivot;
        node.elements = elements + 1;
        node.length = kept + 1;
        node.degree = static_cast<Index>(std::min<std::uint64_t>(node.degree, degree));
        hashes_.push_back(hash << 32U | row);
    }

    void merge_likes() {
        std::ranges::sort(hashes_);
        for (std::size_t i = 0; i + 1 < hashes_.size(); ++i) {
            const auto row = static_cast<Index>(hashes_[i]);
            Node& node = nodes_[row];
            if (node.weight == 0 || (hashes_[i] ^ hashes_[i + 1]) >> 32U != 0) continue;
            const std::uint64_t mark = ++clock_;
            for (const Index other : list(row)) nodes_[other].seen = mark;
            for (std::size_t j = i + 1; j < hashes_.size() && (hashes_[i] ^ hashes_[j]) >> 32U == 0; ++j) {
                const auto like = static_cast<Index>(hashes_[j]);
                if (nodes_[like].weight == 0 || nodes_[like].length != node.length) continue;
                if (!std::ranges::all_of(list(like), [&](Index other) { return nodes_[other].seen == mark; })) continue;
                node.weight += std::exchange(nodes_[like].weight, 0);
                std::swap(node.ring, nodes_[like].ring);
            }
        }
    }

    void finish(Index pivot) {
        Node& element = nodes_[pivot];
        // By hand, since Clang 15 cannot compile the subrange that std::ranges::remove_if returns in libstdc++.
        const auto rows = list(pivot);
        element.length = element.degree = 0;
        for (const Index row : rows) {
            if (nodes_[row].weight == 0) continue;
            rows[element.length++] = row;
            element.degree += nodes_[row].weight;
        }
        pool_.resize(element.start + element.length);
        for (const Index row : list(pivot)) {
            Node& node = nodes_[row];
            node.degree = std::min(node.degree + element.degree, left_) - node.weight;
            enlist(row);
        }
    }

    Buffer<Node> nodes_;
    Buffer<Index> heads_, pool_;
    Buffer<std::uint64_t> hashes_;
    Index left_ = 0, least_ = 0;
    std::uint64_t clock_ = 0, newest_ = 0;
};

}  // namespace

Buffer<Index> minimum_degree(const SparseMatrix& matrix, double max_fill, Team& team) {
    constexpr std::size_t kStepsPerCheck = 16;
    if (suits_bit_ordering(matrix)) return minimum_degree_by_bits(matrix, team);
    Buffer<Index> order;
    order.reserve(matrix.size());
    QuotientGraph graph(matrix);
    for (std::size_t steps = 1; graph.step(max_fill, order); ++steps) {
        if (steps % kStepsPerCheck == 0) team.check();
    }
    Buffer<char> placed(matrix.size(), 0);
    for (const Index row : order) placed[row] = 1;
    const std::size_t first = order.size();
    for (Index row = 0; row < matrix.size(); ++row) {
        if (placed[row] == 0) order.push_back(row);
    }
    std::ranges::stable_sort(std::span(order).subspan(first), {},
                             [&](Index row) { return matrix.neighbours(row).size(); });
    return order;
}

}  // namespace hyperjax
