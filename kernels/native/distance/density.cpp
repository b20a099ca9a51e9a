#include "distance/density.hpp"

#include <algorithm>
#include <optional>

#include "batch/entropies.hpp"
#include "dense/solver.hpp"
#include "gradient/derivatives.hpp"

namespace hyperjax {
namespace {

// One thread's workspace. The blocks of all a task's hypergraphs share the lanes.
class Worker {
public:
    Worker(std::size_t label_count, std::size_t max_block, const Kernels& kernels, Team& team)
        : max_block_(max_block), team_(&team, 1), lanes_(kernels), vertex_of_(label_count, kNone) {}

    void run(const RawEdges& edges, std::span<const std::int64_t> offsets, std::span<Density> out) {
        blocks_.clear();
        waiting_.clear();
        for (std::size_t i = 0; i < out.size(); ++i)
            add(edges.rows(static_cast<std::size_t>(offsets[i]), static_cast<std::size_t>(offsets[i + 1])), out[i]);
        std::vector<RootedBlock> jobs;
        for (const Waiting& own : waiting_) {
            const RootedBlock job = {.block = blocks_[own.block], .root = own.root};
            job.block.is_squared() ? jobs.push_back(job) : copy_laplacian(job);
        }
        lanes_.solve(jobs, team_);
        for (Density& density : out) divide_by_trace(density);
    }

private:
    struct Waiting {
        std::size_t block;
        std::span<double> root;
    };

    // Lays out a hypergraph's density, and queues its blocks.
    void add(RawEdges raw, Density& out) {
        const std::size_t first = blocks_.size(), first_row = blocks_.base.size(), first_entry = blocks_.rows.size();
        raw.labels = numbered(raw.labels);
        blocks_.known.clear();
        if (raw.labels.empty() || !edge_finder_.find(raw, grouper_, team_, edges_)) return;
        face_finder_.find(edges_, grouper_, team_, matrix_, blocks_.known);
        block_finder_.find(matrix_, grouper_, team_, blocks_, Twins::kKeep);
        std::size_t entries = 0;
        for (std::size_t i = first; i < blocks_.size(); ++i) {
            if (blocks_[i].size() > max_block_ || (raw.k > 2 && !is_well_conditioned(blocks_[i]))) return;
            entries += blocks_[i].size() * (blocks_[i].size() + 1) / 2;
        }

        out.labels.resize(blocks_.base.size() - first_row);
        if (std::size_t entry = first_entry; !matrix_.rows.empty()) {
            for (const Index column : block_finder_.column_order()) {
                for (Index i = matrix_.bounds[column]; i < matrix_.bounds[column + 1]; ++i) {
                    const std::size_t row = static_cast<std::size_t>(blocks_.rows[entry++]) - first_row;
                    out.labels[row] = label_of_[edges_.vertices[raw.k == 2 ? i : face_finder_.corners()[i]]];
                }
            }
        }
        out.bounds.assign(1, 0);
        out.entries.resize(entries + edges_.n - out.labels.size());
        std::span<double> rest = out.entries;
        for (std::size_t i = first; i < blocks_.size(); ++i) {
            const std::size_t size = blocks_[i].size();
            out.bounds.push_back(out.bounds.back() + static_cast<Index>(size));
            waiting_.push_back({.block = i, .root = rest.first(size * (size + 1) / 2)});
            rest = rest.subspan(waiting_.back().root.size());
        }
        for (std::size_t vertex = 0, place = 0; vertex < edges_.n; ++vertex) {
            if (blocks_.known[vertex] == 0) continue;
            out.labels.push_back(label_of_[vertex]);
            out.bounds.push_back(out.bounds.back() + 1);
            rest[place++] = blocks_.known[vertex];
        }
    }

    // Numbers the labels from 0 with no gap, so that each vertex of the edges has its label's number.
    std::span<const std::int64_t> numbered(std::span<const std::int64_t> labels) {
        for (const Index label : label_of_) vertex_of_[label] = kNone;
        label_of_.clear();
        numbers_.resize(labels.size());
        for (std::size_t i = 0; i < labels.size(); ++i) {
            Index& vertex = vertex_of_[static_cast<std::size_t>(labels[i])];
            if (vertex == kNone) {
                vertex = static_cast<Index>(label_of_.size());
                label_of_.push_back(static_cast<Index>(labels[i]));
            }
            numbers_[i] = vertex;
        }
        return numbers_;
    }

    // A graph needs no root.
    static void copy_laplacian(const RootedBlock& job) {
        const std::size_t n = job.block.size();
        std::ranges::fill(job.root, 0.0);
        for (std::size_t row = 0; row < n; ++row) job.root[packed(n, row, row)] = job.block.diagonal[row];
        for (std::size_t edge = 0; edge < job.block.columns(); ++edge) {
            job.block.each_pair(edge, [&](std::size_t row, std::size_t column, double value) {
                job.root[packed(n, row, column)] += value;
            });
        }
    }

    static void divide_by_trace(Density& density) {
        double trace = 0;
        for (std::size_t block = 1, place = 0; block < density.bounds.size(); ++block) {
            for (std::size_t left = density.bounds[block] - density.bounds[block - 1]; left > 0; place += left--)
                trace += density.entries[place];
        }
        for (double& entry : density.entries) entry /= trace;
    }

    std::size_t max_block_;
    Team team_;
    Grouper grouper_;
    EdgeFinder edge_finder_;
    FaceFinder face_finder_;
    BlockFinder block_finder_;
    LaneDerivatives lanes_;
    Edges edges_;
    Coupled matrix_;
    Blocks blocks_;
    std::vector<Waiting> waiting_;
    Buffer<Index> vertex_of_, label_of_;
    Buffer<std::int64_t> numbers_;
};

}  // namespace

std::vector<Density> densities(const RawEdges& edges, std::span<const std::int64_t> offsets, std::size_t label_count,
                               std::size_t max_block, const Kernels& kernels, Team& team) {
    // A task has several hypergraphs, or large ones would leave most lanes empty.
    const std::vector<std::size_t> cuts = task_cuts(offsets, edges.k, kMaxWidth);
    std::vector<Density> found(offsets.size() - 1);
    std::vector<std::optional<Worker>> workers(team.size());
    team.run(cuts.size() - 1, [&](std::size_t task, std::size_t index) {
        std::optional<Worker>& worker = workers[index];
        const std::size_t count = cuts[task + 1] - cuts[task];
        (worker ? *worker : worker.emplace(label_count, max_block, kernels, team))
            .run(edges, offsets.subspan(cuts[task], count + 1), std::span(found).subspan(cuts[task], count));
    });
    return found;
}

}  // namespace hyperjax
