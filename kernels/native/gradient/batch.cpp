#include "gradient/batch.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <optional>
#include <vector>

#include "batch/entropies.hpp"
#include "dense/solver.hpp"
#include "gradient/slopes.hpp"
#include "plan/planner.hpp"

namespace hyperjax {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// A derivative is within this share of the largest one. The tolerances are for Z times a derivative, which is usually
// of order 1. Where it turns out far smaller, the hypergraph is solved again with the tight one.
constexpr double kRelativeError = 1e-8, kUsualTolerance = 1e-9, kTightTolerance = 1e-12;

// One hypergraph of a task. Each range is of the task's arrays.
struct Item {
    std::size_t place = 0, first_row = 0;
    std::size_t first_vertex = 0, first_edge = 0, first_block = 0, end_block = 0;
    Edges edges;
    Sums sums;
    bool has_shifts = false;  // whether a block's derivatives come from a fitted rule

    [[nodiscard]] double mean_log() const { return sums.t / sums.z; }
};

// One thread's workspace. The small blocks of all a task's hypergraphs share the lanes.
class Worker {
public:
    Worker(const Goal& goal, Team& team, std::size_t threads)
        : goal_(&goal), team_(&team, threads), solver_(*goal.kernels), lanes_(*goal.kernels) {}

    // Returns the hypergraphs that are so near a stationary point that the goal's tolerance is too loose for them.
    std::vector<std::size_t> run(const RawEdges& edges, std::span<const std::int64_t> offsets, Gradients out) {
        blocks_.clear();
        for (auto* array : {&row_vertices_, &entry_edges_}) array->clear();
        used_ = edge_count_ = 0;
        for (std::size_t i = 0; i < out.entropies.size(); ++i) {
            const auto begin = static_cast<std::size_t>(offsets[i]), end = static_cast<std::size_t>(offsets[i + 1]);
            add(edges.rows(begin, end), i, begin, out.entropies[i], out.slopes.subspan(begin, end - begin));
        }
        row_slopes_.resize(blocks_.base.size());
        pulls_.resize(blocks_.values.size());
        solve_blocks();
        vertex_slopes_.resize(blocks_.known.size());
        edge_slopes_.assign(edge_count_, 0.0);
        for (std::size_t row = 0; row < row_slopes_.size(); ++row)
            vertex_slopes_[row_vertices_[row]] = row_slopes_[row];
        for (std::size_t entry = 0; entry < pulls_.size(); ++entry) edge_slopes_[entry_edges_[entry]] += pulls_[entry];
        std::vector<std::size_t> nearly_stationary;
        for (const Item& item : std::span(items_).first(used_)) {
            out.entropies[item.place] = std::max(std::log(item.sums.z) - item.mean_log(), 0.0);
            const double largest =
                pull_back(item, edges.keeps_zeros ? kInfinity : 0, out.slopes.subspan(item.first_row));
            if (item.has_shifts && largest * kRelativeError < goal_->gradient_tolerance)
                nearly_stationary.push_back(item.place);
        }
        return nearly_stationary;
    }

private:
    // Queues a hypergraph's blocks, or gives its results if it needs no solver.
    void add(const RawEdges& raw, std::size_t place, std::size_t first_row, double& entropy, std::span<double> slopes) {
        if (used_ == items_.size()) items_.emplace_back();
        Item& item = items_[used_];
        item.edges.tracks_rows = true;
        if (!edge_finder_.find(raw, grouper_, team_, item.edges)) {
            entropy = std::numeric_limits<double>::quiet_NaN();
            std::ranges::fill(slopes, entropy);
            return;
        }
        const bool has_weight = std::ranges::any_of(raw.weights, [](double weight) { return weight > 0; });
        if (raw.keeps_zeros) drop_rising(item.edges);
        if (item.edges.is_trivial()) {  // a first pair leaves the entropy at 0.
            entropy = 0;
            const double rising = raw.keeps_zeros && (has_weight || raw.k > 2) ? kInfinity : 0;
            for (std::size_t row = 0; row < slopes.size(); ++row)
                slopes[row] = item.edges.origins[row] == kNone ? rising : 0;
            return;
        }
        item.place = place;
        item.first_row = first_row;
        item.first_vertex = blocks_.known.size();
        item.first_edge = std::exchange(edge_count_, edge_count_ + item.edges.size());
        item.first_block = blocks_.size();
        face_finder_.find(item.edges, grouper_, team_, matrix_, blocks_.known);
        block_finder_.find(matrix_, grouper_, team_, blocks_, Twins::kKeep);
        item.end_block = blocks_.size();
        item.sums = known_sums(std::span(blocks_.known).subspan(item.first_vertex), *goal_->kernels, team_);
        trace_back(item);
        ++used_;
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

    Slopes slopes_of(const Block& block) {
        return {.diagonal = std::span(row_slopes_).subspan(static_cast<std::size_t>(block.first_row), block.size()),
                .pulls = std::span(pulls_).subspan(block.begin(0), block.entries())};
    }

    // Every sum comes first, since a slope needs the mean of ln γ over its whole hypergraph.
    void solve_blocks() {
        struct Large {
            Block block;
            const Item* item;
            SparseSlopes slopes;
        };
        std::vector<Large> large;
        views_.clear();
        owners_.clear();
        for (Item& item : std::span(items_).first(used_)) {
            item.has_shifts = false;
            for (std::size_t i = item.first_block; i < item.end_block; ++i) {
                if (is_small(blocks_[i], *goal_)) {
                    views_.push_back(blocks_[i]);
                    owners_.push_back(&item);
                } else {
                    item.has_shifts = true;
                }
            }
            if (!item.has_shifts) continue;
            const Plan plan(blocks_.views(item.first_block, item.end_block), item.sums, *goal_, team_);
            plan.require_room(*goal_);
            for (const BlockPlan& own : plan.large) {
                large.push_back({own.block, &item, SparseSlopes(own, *goal_, team_)});
                item.sums += large.back().slopes.sums();
            }
        }
        sums_.resize(views_.size());
        solver_.solve(views_, sums_, team_);
        for (std::size_t i = 0; i < views_.size(); ++i) owners_[i]->sums += sums_[i];
        small_.clear();
        for (std::size_t i = 0; i < views_.size(); ++i)
            small_.push_back({views_[i], owners_[i]->mean_log(), slopes_of(views_[i])});
        lanes_.solve(small_, team_);
        for (const Large& own : large) own.slopes.write(own.item->mean_log(), slopes_of(own.block));
    }

    // From W and its pulls to the rows, by the derivative of G in each weight. Returns the largest derivative, times Z.
    double pull_back(const Item& item, double left_out, std::span<double> slopes) {
        const Edges& edges = item.edges;
        const auto own = std::span(edge_slopes_).subspan(item.first_edge, edges.size());
        const auto diagonal = std::span(vertex_slopes_).subspan(item.first_vertex, edges.n);
        const double coupling = inverse_factorial(edges.k - 1), root = std::sqrt(coupling);
        if (edges.k > 2) {
            degrees_.assign(edges.n, 0.0);
            for (std::size_t edge = 0; edge < own.size(); ++edge) {
                for (const Index vertex : edges[edge]) degrees_[vertex] += edges.weights[edge];
            }
            for (std::size_t vertex = 0; vertex < edges.n; ++vertex) {
                const double gamma = blocks_.known[item.first_vertex + vertex];
                if (gamma > 0) diagonal[vertex] = (item.mean_log() - std::log(gamma)) / (2 * gamma);
            }
        }
        double largest = 0;
        for (std::size_t edge = 0; edge < own.size(); ++edge) {
            double sum = edges.k == 2 ? -own[edge] : 2 * root * own[edge];
            for (const Index vertex : edges[edge]) {
                sum += diagonal[vertex] * (edges.k == 2 ? 1 : 2 * (degrees_[vertex] + coupling * edges.weights[edge]));
            }
            largest = std::max(largest, std::abs(sum));
            own[edge] = sum / item.sums.z / edges.scale;
        }
        for (std::size_t row = 0; row < edges.origins.size(); ++row)
            slopes[row] = edges.origins[row] == kNone ? left_out : own[edges.origins[row]];
        return largest;
    }

    const Goal* goal_;
    Team team_;
    Grouper grouper_;
    EdgeFinder edge_finder_;
    FaceFinder face_finder_;
    BlockFinder block_finder_;
    DenseSolver solver_;
    LaneSlopes lanes_;
    Coupled matrix_;
    Blocks blocks_;
    std::vector<Item> items_;  // past used_, they only keep their memory
    std::size_t used_ = 0, edge_count_ = 0;
    std::vector<Block> views_;
    std::vector<Item*> owners_;
    std::vector<Sums> sums_;
    std::vector<SmallBlock> small_;
    Buffer<Index> sets_;
    Buffer<std::size_t> row_vertices_, entry_edges_;
    Buffer<double> row_slopes_, pulls_, vertex_slopes_, edge_slopes_, degrees_;
};

}  // namespace

void batch_gradients(const RawEdges& edges, std::span<const std::int64_t> offsets, Goal goal, Team& team,
                     Gradients out) {
    goal.quantity = Quantity::kGradient;
    goal.gradient_tolerance = kUsualTolerance;
    Goal tight = goal;
    tight.gradient_tolerance = kTightTolerance;
    const std::vector<std::size_t> cuts = task_cuts(offsets, edges.k);
    const std::size_t threads = cuts.size() == 2 ? team.size() : 1;  // a lone task has them all
    std::vector<std::optional<Worker>> workers(team.size());
    team.run(cuts.size() - 1, [&](std::size_t task, std::size_t index) {
        const auto solve = [&](Worker& worker, std::size_t first, std::size_t count) {
            return worker.run(edges, offsets.subspan(first, count + 1),
                              {.entropies = out.entropies.subspan(first, count), .slopes = out.slopes});
        };
        std::optional<Worker>& worker = workers[index];
        const std::size_t first = cuts[task], count = cuts[task + 1] - first;
        for (const std::size_t place : solve(worker ? *worker : worker.emplace(goal, team, threads), first, count)) {
            Worker careful(tight, team, threads);
            solve(careful, first + place, 1);
        }
        team.advance(count);
    });
}

}  // namespace hyperjax
