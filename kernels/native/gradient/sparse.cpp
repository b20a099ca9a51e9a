// f'(G) = f'(Δ) + Σ weight ((G + t)^-1 - (Δ + t)^-1), with the shifts and the weights of a rule for F.
#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "gradient/derivatives.hpp"
#include "plan/run.hpp"
#include "sparse/inverse.hpp"
#include "sparse/pivots.hpp"
#include "support/flush.hpp"

namespace hyperjax {
namespace {

void add(Sums& sums, const Shift& shift, double value) { sums += shift.weights * value; }
void add(Sums& sums, const Sums& terms, double factor) { sums += terms * factor; }

// One thread's factor, which it turns into the inverse.
template <class T>
struct Worker {
    Worker(const Analysis& analysis, const Kernels& kernels, Team& team)
        : factor(analysis, kernels, team), inverter(analysis, kernels, team) {}

    void invert(double t) {
        [[maybe_unused]] const FlushToZero flushing;
        determinant = factor.factorise(t);
        inverter.invert(factor.panels, factor.cholesky.inverse_pivots());
    }

    WholeFactor<T> factor;
    Inverter<T> inverter;
    double determinant = 0;  // F at the shift
};

// Sums the inverses on the pattern of the matrix.
class Accumulator {
public:
    Accumulator(const Block& block, const SparseMatrix& matrix, const Analysis& analysis, Team& team)
        : diagonal(block.size(), Sums{}),
          entries(matrix.values.size(), Sums{}),
          block_(&block),
          matrix_(&matrix),
          analysis_(&analysis),
          places_(entries.size()),
          corners_(block.size()) {
        team.each_strip(matrix.size(), [&](std::size_t begin, std::size_t end) {
            for (std::size_t row = begin; row < end; ++row) {
                if (row < block.size()) corners_[row] = place_of(row, row);
                for (std::size_t i = matrix.bounds[row]; i < matrix.bounds[row + 1]; ++i)
                    places_[i] = place_of(row, matrix.columns[i]);
            }
        });
    }

    // The threads take one shift each, and then the shifts are added in order, so the threads cannot change a result.
    template <class T>
    Sums run(std::span<const Shift> shifts, const Kernels& kernels, Team& team) {
        std::vector<std::optional<Worker<T>>> workers(team.size());
        Sums sums;
        for (std::size_t first = 0; first < shifts.size(); first += workers.size()) {
            const auto round = shifts.subspan(first, std::min(workers.size(), shifts.size() - first));
            team.run(round.size(), [&](std::size_t task, std::size_t /*worker*/) {
                auto& own = workers[task];
                (own ? *own : own.emplace(*analysis_, kernels, team)).invert(round[task].t);
            });
            for (std::size_t task = 0; task < round.size(); ++task) {
                auto& own = workers[task].value();  // NOLINT(bugprone-unchecked-optional-access): its task made it
                add(sums, round[task], own.determinant);
                add_inverse(round[task], own, team);
            }
        }
        return sums;
    }

    // Puts the exact first order of each entry in the place of the rule's. Returns what turns the sums of F into R's.
    Sums subtract_series(const Rule& rule, Team& team) {
        const std::size_t count = rule.shifts.size();
        Buffer<double> inverses(diagonal.size() * count), squares(count);
        for (std::size_t i = 0; i < inverses.size(); ++i)
            inverses[i] = 1 / (block_->diagonal[i / count] + rule.shifts[i % count].t);
        team.each_strip(diagonal.size(), [&](std::size_t begin, std::size_t end) {
            for (std::size_t row = begin; row < end; ++row) {
                for (std::size_t i = matrix_->bounds[row]; i < matrix_->bounds[row + 1]; ++i) {
                    const std::size_t other = matrix_->columns[i];
                    const double entry = matrix_->values[i];
                    Sums change = pair_curvature(block_->diagonal[row], block_->diagonal[other], entry);
                    for (std::size_t j = 0; j < count; ++j)
                        add(change, rule.shifts[j], entry * inverses[row * count + j] * inverses[other * count + j]);
                    entries[i] += change;
                }
            }
        });
        team.run(count, [&](std::size_t j, std::size_t /*worker*/) {
            squares[j] = half_square(analysis_->upper, rule.shifts[j].t);
        });
        Sums sums;
        for (std::size_t j = 0; j < count; ++j) add(sums, rule.shifts[j], squares[j]);
        return sums;
    }

    Buffer<Sums> diagonal, entries;  // the first less the inverses of Δ + t

private:
    [[nodiscard]] std::size_t place_of(std::size_t one, std::size_t other) const {
        const auto [column, row] = std::minmax(analysis_->places[one], analysis_->places[other]);
        const Panel& panel = analysis_->panels[analysis_->panel_of[column]];
        const auto rows = std::span(analysis_->panel_rows).subspan(panel.rows, panel.height);
        const auto offset = static_cast<std::size_t>(std::ranges::lower_bound(rows, row) - rows.begin());
        return panel.values + std::size_t{column - panel.first} * panel.height + offset;
    }

    void add_inverse(const Shift& shift, Worker<double>& worker, Team& team) {
        const auto& inverse = worker.factor.panels;
        team.each_strip(entries.size(), [&](std::size_t begin, std::size_t end) {
            for (std::size_t i = begin; i < end; ++i) add(entries[i], shift, inverse[places_[i]]);
        });
        for (std::size_t row = 0; row < diagonal.size(); ++row) {
            add(diagonal[row], shift, inverse[corners_[row]] - 1 / (block_->diagonal[row] + shift.t));
        }
    }

    // The factor is of the scaled matrix.
    void add_inverse(const Shift& shift, Worker<float>& worker, Team& team) {
        const auto& inverse = worker.factor.panels;
        const SinglePrecision& scaling = worker.factor.single;
        team.each_strip(diagonal.size(), [&](std::size_t begin, std::size_t end) {
            for (std::size_t row = begin; row < end; ++row) {
                const Index place = analysis_->places[row];
                const double scale = scaling.scales[place], start = scaling.starts[place],
                             change = scaling.changes[place];
                add(diagonal[row], shift,
                    (worker.inverter.gains()[place] - change / (start * (start + change))) * scale * scale);
                for (std::size_t i = matrix_->bounds[row]; i < matrix_->bounds[row + 1]; ++i) {
                    add(entries[i], shift,
                        inverse[places_[i]] * scale * scaling.scales[analysis_->places[matrix_->columns[i]]]);
                }
            }
        });
    }

    const Block* block_;
    const SparseMatrix* matrix_;
    const Analysis* analysis_;
    Buffer<std::size_t> places_, corners_;  // in the panels, of each entry and of each row's diagonal
};

// An extra row f holds (G + t)^-1 f times the sign of f fᵀ in G, which has the entry's own term too.
void add_pulls(const Block& block, const SparseMatrix& matrix, const Rule& rule, const Accumulator& found,
               std::span<Sums> pulls, Team& team) {
    const FactorRows factor(block, team);
    Buffer<Sums> line(matrix.size());
    team.in_order(block.size(), [&](std::size_t row) {
        for (std::size_t i = matrix.bounds[row]; i < matrix.bounds[row + 1]; ++i)
            line[matrix.columns[i]] = found.entries[i];
        line[row] = {};
        Sums own = found.diagonal[row];
        for (std::size_t j = 0; matrix.size() > block.size() && j < rule.shifts.size(); ++j) {
            add(own, rule.shifts[j], 1 / (block.diagonal[row] + rule.shifts[j].t));
        }
        for (const FactorRows::Link& link : factor[row]) {
            Sums& pull = pulls[link.entry];
            if (const Index face = matrix.face_rows[link.column]; face != kNone) {
                pull = line[face] * sign_of(block.kind);
                add(pull, own, -block.values[block.begin(0) + link.entry]);
                continue;
            }
            for (std::size_t i = block.begin(link.column); i < block.end(link.column); ++i) {
                add(pull, line[block.row(i)], block.kind == Kind::kGraph ? 1 : block.values[i]);
            }
        }
    });
}

}  // namespace

SparseDerivatives::SparseDerivatives(const BlockPlan& plan, const Goal& goal, Team& team)
    : sums_(plan.start), pulls_(plan.block.entries(), Sums{}) {
    const Block& block = plan.block;
    const Rule& rule = plan.rule;
    std::vector<Shift> doubles, singles;
    for (const Shift& shift : rule.shifts) (shift.is_single ? singles : doubles).push_back(shift);

    ++blocks_solved_by(Route::kSparse);
    Team crew(&team, threads_for(plan, goal, team));
    const Analysis analysis(plan.matrix, plan.layout, crew);
    Accumulator found(block, plan.matrix, analysis, crew);
    sums_ += rule.constant;
    sums_ += found.run<double>(doubles, *goal.kernels, crew);
    sums_ += found.run<float>(singles, *goal.kernels, crew);
    if (rule.subtracts) sums_ += found.subtract_series(rule, team);
    // The total mass is half the sum of the squares of the entries.
    for (std::size_t i = 0; i < found.entries.size(); ++i)
        add(found.entries[i], rule.mass_weights, plan.matrix.values[i]);

    add_pulls(block, plan.matrix, rule, found, pulls_, team);
    diagonal_ = std::move(found.diagonal);
    for (std::size_t row = 0; row < block.size(); ++row) {
        const double gamma = block.is_squared() ? std::sqrt(block.diagonal[row]) : block.diagonal[row];
        add(diagonal_[row], Sums{.z = 1, .t = 1 + std::log(gamma)}, block.is_squared() ? 1 / (2 * gamma) : 1);
    }
}

void SparseDerivatives::write(double mean_log, Derivatives out) const {
    const auto joined = [mean_log](const Sums& derivatives) { return (mean_log + 1) * derivatives.z - derivatives.t; };
    std::ranges::transform(diagonal_, out.diagonal.begin(), joined);
    std::ranges::transform(pulls_, out.pulls.begin(), joined);
}

}  // namespace hyperjax
