// A left-looking supernodal L D Lᵀ factorisation of the panels of one shifted matrix.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <utility>

#include "sparse/analysis.hpp"
#include "sparse/blas.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// Sets the panels to the matrix, for a layout with no lanes. Unless `scales` is empty, each row and column is
// multiplied by its own.
template <class T>
void load_panels(const Analysis& analysis, std::span<const double> scales, Buffer<T>& panels) {
    const SparseMatrix& upper = analysis.upper;
    panels.assign(analysis.entries, T{});
    Buffer<Index> places(upper.size());
    for (const Panel& panel : analysis.panels) {
        for (Index i = 0; i < panel.height; ++i) places[analysis.panel_rows[panel.rows + i]] = i;
        T* column = &panels[panel.values];
        for (std::size_t j = panel.first; j < panel.first + panel.width; ++j, column += panel.height) {
            for (std::size_t i = upper.bounds[j]; i < upper.bounds[j + 1]; ++i) {
                const Index row = upper.columns[i];
                const double value = scales.empty() ? upper.values[i] : upper.values[i] * scales[j] * scales[row];
                column[places[row]] = static_cast<T>(value);
            }
        }
    }
}

// One thread's workspace. A panel holds L D, and on its diagonal only what elimination has added there, so that
// nothing cancels at a large shift.
template <class T>
class Cholesky {
public:
    Cholesky(const Analysis& analysis, const Kernels& kernels, Team& team)
        : analysis_(&analysis),
          blas_(kernels),
          team_(&team),
          inverses_(analysis.upper.size()),
          local_(analysis.upper.size()),
          waiting_(analysis.panels.size()),
          next_(analysis.panels.size()),
          cursors_(analysis.panels.size()) {}

    // Overwrites the panels. pivot(column, change, rows below, their values) gives a column's pivot, once the column is
    // up to date.
    template <class Pivot>
    void factorise(std::span<T> panels, const Pivot& pivot) {
        values_ = panels;
        std::ranges::fill(waiting_, kNone);
        std::size_t work = 0;
        for (Index index = 0; index < analysis_->panels.size(); ++index) {
            const Panel& panel = analysis_->panels[index];
            for (Index i = 0; i < panel.height; ++i) local_[rows_of(panel)[i]] = i;
            for (Index source = waiting_[index]; source != kNone;) {
                const Index after = next_[source];
                const std::size_t used = update(panel, analysis_->panels[source], cursors_[source]);
                queue(source, used);
                source = after;
                if (panel.height > kCheckedHeight) team_->check();
            }
            finish(panel, 0, panel.width, pivot);
            queue(index, panel.width);
            work += std::size_t{panel.width} * panel.height;
            if (work < Team::kStrip) continue;
            work = 0;
            team_->check();
        }
    }

    [[nodiscard]] std::span<const T> inverse_pivots() const { return inverses_; }

private:
    static constexpr std::size_t kLoopWidth = 4;         // columns that are finished without BLAS
    static constexpr std::size_t kLeastProduct = 512;    // multiplications that pay for a call of BLAS
    static constexpr std::size_t kLeastTallColumn = 48;  // and rows that do so for one column
    static constexpr std::size_t kCheckedHeight = 4096;  // the updates of a taller panel may take a second

    [[nodiscard]] const Index* rows_of(const Panel& panel) const { return &analysis_->panel_rows[panel.rows]; }

    // A finished panel waits for the panel that holds its first unused row.
    void queue(Index index, std::size_t used) {
        const Panel& panel = analysis_->panels[index];
        if (used == panel.height) return;
        cursors_[index] = static_cast<Index>(used);
        next_[index] = std::exchange(waiting_[analysis_->panel_of[rows_of(panel)[used]]], index);
    }

    // c -= a D⁻¹ (the top n rows of a)ᵀ, for the m × k matrix a. Only the lower triangle of c is needed.
    void product(std::size_t m, std::size_t n, std::size_t k, const T* a, std::size_t a_stride, const T* inverses,
                 bool overwrite, T* c, std::size_t c_stride) {
        const bool is_tall_column = n == 1 && m >= kLeastTallColumn;
        if (is_tall_column || (k >= kLeastProductPanel && m * n * k >= kLeastProduct)) {
            scaled_.resize(n * k);
            for (std::size_t p = 0; p < k; ++p) {
                for (std::size_t j = 0; j < n; ++j) scaled_[p * n + j] = a[p * a_stride + j] * inverses[p];
            }
            blas_.multiply<T>(m, n, k, -1, {.start = a, .stride = a_stride},
                              {.start = scaled_.data(), .stride = n, .transposed = true}, overwrite, c, c_stride, true);
            return;
        }
        for (std::size_t j = 0; j < n; ++j, c += c_stride) {
            if (overwrite) std::fill(c + j, c + m, T{});
            std::size_t p = 0;
            for (const T* x = a; p + 1 < k; p += 2, x += 2 * a_stride) {
                const T* y = x + a_stride;
                const T first = x[j] * inverses[p], second = y[j] * inverses[p + 1];
                for (std::size_t i = j; i < m; ++i) c[i] -= x[i] * first + y[i] * second;
            }
            if (p == k) continue;
            const T* x = a + p * a_stride;
            const T last = x[j] * inverses[p];
            for (std::size_t i = j; i < m; ++i) c[i] -= x[i] * last;
        }
    }

    // Adds the lower triangle of an m × n matrix, whose entries are column(j)(i), to c at places_. Four columns go
    // together: they share each place, and their cache misses overlap.
    template <class Column>
    void scatter(std::size_t m, std::size_t n, T* c, std::size_t stride, const Column& column) const {
        const Index* places = places_.data();
        const auto add = [&](std::size_t j, std::size_t end) {
            T* out = c + places[j] * stride;
            const auto term = column(j);
            for (std::size_t i = j; i < end; ++i) out[places[i]] += term(i);
        };
        std::size_t j = 0;
        for (; j + 4 <= n; j += 4) {
            for (std::size_t corner = j; corner < j + 3; ++corner) add(corner, j + 3);
            T *out0 = c + places[j] * stride, *out1 = c + places[j + 1] * stride;
            T *out2 = c + places[j + 2] * stride, *out3 = c + places[j + 3] * stride;
            const auto term0 = column(j), term1 = column(j + 1), term2 = column(j + 2), term3 = column(j + 3);
            for (std::size_t i = j + 3; i < m; ++i) {
                const std::size_t place = places[i];
                const T x0 = term0(i), x1 = term1(i), x2 = term2(i), x3 = term3(i);
                out0[place] += x0;
                out1[place] += x1;
                out2[place] += x2;
                out3[place] += x3;
            }
        }
        for (; j < n; ++j) add(j, m);
    }

    // Subtracts from the target what the source's rows from `from` on give it. Returns the first row past the target.
    std::size_t update(const Panel& target, const Panel& source, std::size_t from) {
        const Index* rows = rows_of(source) + from;
        const std::size_t m = source.height - from;
        std::size_t n = 1;
        while (n < m && rows[n] < target.first + target.width) ++n;
        const T* a = &values_[source.values + from];
        const T* inverses = &inverses_[source.first];
        T* c = &values_[target.values];
        const std::size_t top = rows[0] - target.first;
        if (local_[rows[m - 1]] == top + m - 1) {  // the rows are neighbours in the target too
            product(m, n, source.width, a, source.height, inverses, false, c + top * target.height + top,
                    target.height);
            return from + n;
        }
        places_.resize(m);
        for (std::size_t i = 0; i < m; ++i) places_[i] = local_[rows[i]];
        if (source.width == 1) {
            scatter(m, n, c, target.height, [&](std::size_t j) {
                return [a, scale = -a[j] * *inverses](std::size_t i) { return a[i] * scale; };
            });
        } else {
            terms_.resize(m * n);
            product(m, n, source.width, a, source.height, inverses, true, terms_.data(), m);
            scatter(m, n, c, target.height,
                    [&](std::size_t j) { return [terms = &terms_[j * m]](std::size_t i) { return terms[i]; }; });
        }
        return from + n;
    }

    // Finishes a panel's columns from begin to end, by halves, so that most of the work is in products.
    template <class Pivot>
    void finish(const Panel& panel, std::size_t begin, std::size_t end, const Pivot& pivot) {  // NOLINT(*-no-recursion)
        const std::size_t height = panel.height;
        T* values = &values_[panel.values];
        const auto apply = [&](std::size_t first, std::size_t count) {
            product(height - first, count, first - begin, values + begin * height + first, height,
                    &inverses_[panel.first + begin], false, values + first * height + first, height);
        };
        if (end - begin > kLoopWidth) {
            const std::size_t middle = begin + (end - begin + kLoopWidth) / (2 * kLoopWidth) * kLoopWidth;
            finish(panel, begin, middle, pivot);
            apply(middle, end - middle);
            finish(panel, middle, end, pivot);
            return;
        }
        for (std::size_t j = begin; j < end; ++j) {
            if (j > begin) apply(j, 1);
            const T* column = values + j * height + j;
            const std::span<const Index> below(rows_of(panel) + j + 1, height - j - 1);
            inverses_[panel.first + j] = T{1} / pivot(panel.first + j, *column, below, column + 1);
        }
    }

    const Analysis* analysis_;
    Blas blas_;
    Team* team_;
    std::span<T> values_;
    Buffer<T> inverses_, scaled_, terms_;
    Buffer<Index> local_, waiting_, next_, cursors_, places_;
};

}  // namespace hyperjax
