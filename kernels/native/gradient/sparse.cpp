// f'(G) = f'(Δ) + Σ weight ((G + t)^-1 - (Δ + t)^-1), with the shifts and the weights of a rule for F.
#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "gradient/slopes.hpp"
#include "series/rule.hpp"
#include "sparse/determinants.hpp"
#include "sparse/inverse.hpp"
#include "support/flush.hpp"

namespace hyperjax {
namespace {

constexpr double kBytesPerEntry = sizeof(Sums) + sizeof(std::size_t);

void add(Sums& sums, const Shift& shift, double value) {
    sums.z += shift.z_weight * value;
    sums.t += shift.t_weight * value;
}

void add(Sums& sums, const Sums& terms, double factor) {
    sums.z += terms.z * factor;
    sums.t += terms.t * factor;
}

// Sums the inverses on the pattern of the matrix.
class Accumulator {
public:
    Accumulator(const Block& block, const Prepared& prepared, Team& team)
        : diagonal(block.size(), Sums{}),
          entries(prepared.matrix.values.size(), Sums{}),
          block_(&block),
          analysis_(&prepared.analysis),
          structure_(find_structure(prepared.analysis, team)),
          places_(entries.size()),
          corners_(block.size()) {
        const SparseMatrix& matrix = prepared.matrix;
        team.each_strip(matrix.size(), [&](std::size_t begin, std::size_t end) {
            for (std::size_t row = begin; row < end; ++row) {
                if (row < block.size()) corners_[row] = place_of(row, row);
                for (std::size_t i = matrix.bounds[row]; i < matrix.bounds[row + 1]; ++i)
                    places_[i] = place_of(row, matrix.columns[i]);
            }
        });
    }

    // The threads take one shift each, and then the shifts are added in order, so the threads cannot change a result.
    Sums run(const Rule& rule, const Kernels& kernels, Team& team) {
        struct Worker {
            Cholesky<double> cholesky;
            Inverter inverter;
            double log_determinant = 0;
        };
        std::vector<std::optional<Worker>> workers(team.size());
        Sums sums;
        for (std::size_t first = 0; first < rule.shifts.size(); first += workers.size()) {
            const auto shifts =
                std::span(rule.shifts).subspan(first, std::min(workers.size(), rule.shifts.size() - first));
            team.run(shifts.size(), [&](std::size_t task, std::size_t /*worker*/) {
                [[maybe_unused]] const FlushToZero flushing;
                auto& own = workers[task];
                if (!own)
                    own.emplace(
                        Worker{{*analysis_, structure_, kernels, team}, {*analysis_, structure_, kernels, team}});
                own->log_determinant = log_determinant(*analysis_, shifts[task].t, own->cholesky);
                own->inverter.invert(own->cholesky.panels(), own->cholesky.inverse_pivots());
            });
            for (std::size_t task = 0; task < shifts.size(); ++task) {
                Worker& own = workers[task].value();  // NOLINT(bugprone-unchecked-optional-access): its task made it
                add(sums, shifts[task], own.log_determinant);
                add_inverse(shifts[task], own.cholesky.panels(), team);
            }
        }
        return sums;
    }

    Buffer<Sums> diagonal, entries;  // the first less the inverses of Δ + t

private:
    [[nodiscard]] std::size_t place_of(std::size_t one, std::size_t other) const {
        const auto [column, row] = std::minmax(analysis_->places[one], analysis_->places[other]);
        const Panel& panel = analysis_->panels[structure_.panel_of[column]];
        const auto rows = std::span(structure_.rows).subspan(panel.rows, panel.height);
        const auto offset = static_cast<std::size_t>(std::ranges::lower_bound(rows, row) - rows.begin());
        return panel.values + std::size_t{column - panel.first} * panel.height + offset;
    }

    void add_inverse(const Shift& shift, std::span<const double> inverse, Team& team) {
        team.each_strip(entries.size(), [&](std::size_t begin, std::size_t end) {
            for (std::size_t i = begin; i < end; ++i) add(entries[i], shift, inverse[places_[i]]);
        });
        for (std::size_t row = 0; row < diagonal.size(); ++row) {
            add(diagonal[row], shift, inverse[corners_[row]] - 1 / (block_->diagonal[row] + shift.t));
        }
    }

    const Block* block_;
    const Analysis* analysis_;
    Structure structure_;
    Buffer<std::size_t> places_, corners_;  // in the panels, of each entry and of each row's diagonal
};

}  // namespace

SparseSlopes::SparseSlopes(const Block& block, Resources resources, Team& team) : pulls_(block.entries(), Sums{}) {
    const Survey survey(block, kPairsPerEntry * static_cast<double>(block.entries()), *resources.kernels, team);
    const double floor = block.is_squared() ? 1 : block.least_weight();
    const Rule rule = fit_rule(survey, {.tolerance = kExactTolerance * survey.least_z, .slope_floor = floor});
    const Buffer<double> mass(block.is_squared() ? 0 : block.size(), 1.0);
    const Prepared prepared = prepare(block, mass, survey, kBytesPerEntry, resources, team);
    Team crew(&team, prepared.threads);
    Accumulator found(block, prepared, crew);
    sums_ = survey.diagonal;
    add(sums_, found.run(rule, *resources.kernels, crew), 1);

    // An extra row f holds (G + t)^-1 f, which has the entry's own term too.
    const SparseMatrix& matrix = prepared.matrix;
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
            Sums& pull = pulls_[link.entry];
            if (const Index face = matrix.face_rows[link.column]; face != kNone) {
                pull = line[face];
                add(pull, own, -block.values[block.begin(0) + link.entry]);
                continue;
            }
            for (std::size_t i = block.begin(link.column); i < block.end(link.column); ++i) {
                add(pull, line[block.row(i)], block.is_squared() ? block.values[i] : 1);
            }
        }
    });
    diagonal_ = std::move(found.diagonal);
    for (std::size_t row = 0; row < block.size(); ++row) {
        const double gamma = block.is_squared() ? std::sqrt(block.diagonal[row]) : block.diagonal[row];
        add(diagonal_[row], Sums{.z = 1, .t = 1 + std::log(gamma)}, block.is_squared() ? 1 / (2 * gamma) : 1);
    }
}

void SparseSlopes::write(double mean_log, Slopes out) const {
    const auto joined = [mean_log](const Sums& slopes) { return (mean_log + 1) * slopes.z - slopes.t; };
    std::ranges::transform(diagonal_, out.diagonal.begin(), joined);
    std::ranges::transform(pulls_, out.pulls.begin(), joined);
}

}  // namespace hyperjax
