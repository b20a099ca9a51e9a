#include "gradient/batch.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

#include "gradient/blocks.hpp"
#include "gradient/tasks.hpp"

namespace hyperjax {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// One hypergraph of a task. Each range is of the task's arrays.
struct Item {
    std::size_t place = 0, first_row = 0;
    std::size_t first_vertex = 0, first_edge = 0;
    Edges edges;
};

// One thread's workspace. The small blocks of all a task's hypergraphs share the lanes.
class Worker {
public:
    Worker(const Goal& goal, Team& team, std::size_t threads) : goal_(&goal), team_(&team, threads), solver_(goal) {}

    // Returns the hypergraphs that are so near a stationary point that the goal's tolerance is too loose for them.
    std::vector<std::size_t> run(const RawEdges& edges, std::span<const std::int64_t> offsets, Gradients out) {
        blocks_.clear();
        for (auto* array : {&row_vertices_, &entry_edges_}) array->clear();
        ranges_.clear();
        edge_count_ = 0;
        for (std::size_t i = 0; i < out.entropies.size(); ++i) {
            const auto begin = static_cast<std::size_t>(offsets[i]), end = static_cast<std::size_t>(offsets[i + 1]);
            add(edges.rows(begin, end), i, begin, out.entropies[i], out.derivatives.subspan(begin, end - begin));
        }
        solver_.solve(blocks_, ranges_, team_);
        vertex_derivatives_.resize(blocks_.known.size());
        edge_derivatives_.assign(edge_count_, 0.0);
        for (std::size_t row = 0; row < row_vertices_.size(); ++row)
            vertex_derivatives_[row_vertices_[row]] = solver_.diagonal()[row];
        for (std::size_t entry = 0; entry < entry_edges_.size(); ++entry)
            edge_derivatives_[entry_edges_[entry]] += solver_.pulls()[entry];
        std::vector<std::size_t> nearly_stationary;
        for (std::size_t i = 0; i < ranges_.size(); ++i) {
            const Item& item = items_[i];
            const BlockRange& range = ranges_[i];
            out.entropies[item.place] = std::max(std::log(range.sums.z) - range.mean_log(), 0.0);
            const double largest =
                pull_back(item, range, edges.keeps_zeros ? kInfinity : 0, out.derivatives.subspan(item.first_row));
            if (is_nearly_stationary(range, largest, *goal_)) nearly_stationary.push_back(item.place);
        }
        return nearly_stationary;
    }

private:
    // Queues a hypergraph's blocks, or gives its results if it needs no solver.
    void add(const RawEdges& raw, std::size_t place, std::size_t first_row, double& entropy,
             std::span<double> derivatives) {
        if (ranges_.size() == items_.size()) items_.emplace_back();
        Item& item = items_[ranges_.size()];
        item.edges.tracks_rows = true;
        if (!edge_finder_.find(raw, grouper_, team_, item.edges)) {
            entropy = std::numeric_limits<double>::quiet_NaN();
            std::ranges::fill(derivatives, entropy);
            return;
        }
        const bool has_weight = std::ranges::any_of(raw.weights, [](double weight) { return weight > 0; });
        if (raw.keeps_zeros) drop_rising(item.edges);
        if (item.edges.is_trivial()) {  // a first pair leaves the entropy at 0.
            entropy = 0;
            const double rising = raw.keeps_zeros && (has_weight || raw.k > 2) ? kInfinity : 0;
            for (std::size_t row = 0; row < derivatives.size(); ++row)
                derivatives[row] = item.edges.origins[row] == kNone ? rising : 0;
            return;
        }
        item.place = place;
        item.first_row = first_row;
        item.first_vertex = blocks_.known.size();
        item.first_edge = std::exchange(edge_count_, edge_count_ + item.edges.size());
        const std::size_t first_block = blocks_.size();
        face_finder_.find(item.edges, grouper_, team_, matrix_, blocks_.known);
        block_finder_.find(matrix_, grouper_, team_, blocks_, Twins::kKeep);
        const Sums known = known_sums(std::span(blocks_.known).subspan(item.first_vertex), *goal_->kernels, team_);
        trace_back(item);
        ranges_.push_back({.first = first_block, .end = blocks_.size(), .sums = known});
    }

    // Removes the edges of weight 0 that would give a new eigenvalue, whose derivative is infinite.
    void drop_rising(Edges& edges) {
        if (std::ranges::find(edges.weights, 0.0) == edges.weights.end()) return;
        const std::size_t k = edges.k;
        // In a graph, the sets are its components. Otherwise there is one, of all the vertices with a degree.
        sets_.resize(edges.n + 1);
        std::iota(sets_.begin(), sets_.end(), 0);
        const auto anchor = [&](std::size_t edge) {
            return k == 2 ? edges.vertices[2 * edge] : static_cast<Index>(edges.n);
        };
        team_.in_order(edges.vertices.size(), [&](std::size_t i) {
            if (edges.weights[i / k] > 0) sets_[root_of(sets_, edges.vertices[i])] = root_of(sets_, anchor(i / k));
        });
        for (std::size_t edge = 0; edge < edges.size(); ++edge) {
            const auto row = std::span(edges.vertices).subspan(edge * k, k);
            const Index root = root_of(sets_, anchor(edge));
            if (std::ranges::any_of(row, [&](Index vertex) { return root_of(sets_, vertex) != root; })) row[0] = kNone;
        }
        remove_marked(edges, team_);
    }

    // Notes the vertex of each new row of the blocks, and the edge of each new entry.
    void trace_back(const Item& item) {
        row_vertices_.resize(blocks_.base.size());
        if (matrix_.rows.empty()) return;
        const Edges& edges = item.edges;
        for (const Index column : block_finder_.column_order()) {
            for (Index i = matrix_.bounds[column]; i < matrix_.bounds[column + 1]; ++i) {
                const std::size_t corner = edges.k == 2 ? i : face_finder_.corners()[i];
                row_vertices_[static_cast<std::size_t>(blocks_.rows[entry_edges_.size()])] =
                    item.first_vertex + edges.vertices[corner];
                entry_edges_.push_back(item.first_edge + corner / edges.k);
            }
        }
    }

    // From W and its pulls to the rows, by the derivative of G in each weight. Returns the largest derivative, times Z.
    double pull_back(const Item& item, const BlockRange& range, double left_out, std::span<double> derivatives) {
        const Edges& edges = item.edges;
        const auto own = std::span(edge_derivatives_).subspan(item.first_edge, edges.size());
        const auto diagonal = std::span(vertex_derivatives_).subspan(item.first_vertex, edges.n);
        const double coupling = inverse_factorial(edges.k - 1), root = std::sqrt(coupling);
        if (edges.k > 2) {
            degrees_.assign(edges.n, 0.0);
            for (std::size_t edge = 0; edge < own.size(); ++edge) {
                for (const Index vertex : edges[edge]) degrees_[vertex] += edges.weights[edge];
            }
            for (std::size_t vertex = 0; vertex < edges.n; ++vertex) {
                const double gamma = blocks_.known[item.first_vertex + vertex];
                if (gamma > 0) diagonal[vertex] = (range.mean_log() - std::log(gamma)) / (2 * gamma);
            }
        }
        double largest = 0;
        for (std::size_t edge = 0; edge < own.size(); ++edge) {
            double sum = edges.k == 2 ? -own[edge] : 2 * root * own[edge];
            for (const Index vertex : edges[edge]) {
                sum += diagonal[vertex] * (edges.k == 2 ? 1 : 2 * (degrees_[vertex] + coupling * edges.weights[edge]));
            }
            largest = std::max(largest, std::abs(sum));
            own[edge] = sum / range.sums.z / edges.scale;
        }
        for (std::size_t row = 0; row < edges.origins.size(); ++row)
            derivatives[row] = edges.origins[row] == kNone ? left_out : own[edges.origins[row]];
        return largest;
    }

    const Goal* goal_;
    Team team_;
    Grouper grouper_;
    EdgeFinder edge_finder_;
    FaceFinder face_finder_;
    BlockFinder block_finder_;
    BlockGradients solver_;
    Coupled matrix_;
    Blocks blocks_;
    std::vector<BlockRange> ranges_;
    std::vector<Item> items_;  // one for each range; the others only keep their memory
    std::size_t edge_count_ = 0;
    Buffer<Index> sets_;
    Buffer<std::size_t> row_vertices_, entry_edges_;
    Buffer<double> vertex_derivatives_, edge_derivatives_, degrees_;
};

}  // namespace

void batch_gradients(const RawEdges& edges, std::span<const std::int64_t> offsets, Goal goal, Team& team,
                     Gradients out) {
    run_gradient_tasks<Worker>(edges, offsets, std::move(goal), team, out);
}

}  // namespace hyperjax
