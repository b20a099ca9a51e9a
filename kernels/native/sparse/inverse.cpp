// For a panel with the columns J and the later rows I, let U = L[I, J] L[J, J]⁻¹. Then
// Z[I, J] = -Z[I, I] U, and Z[J, J] = L[J, J]⁻ᵀ D⁻¹ L[J, J]⁻¹ + Uᵀ Z[I, I] U.
#include "sparse/inverse.hpp"

namespace hyperjax {
namespace {

constexpr std::size_t kStrip = 96;  // columns of Z[I, I] that are gathered for one product

Operand<double> plain(const double* start, std::size_t stride) { return {.start = start, .stride = stride}; }
Operand<double> turned(const double* start, std::size_t stride) {
    return {.start = start, .stride = stride, .transposed = true};
}

}  // namespace

void Inverter::invert(std::span<double> values, std::span<const double> inverse_pivots) {
    values_ = values.data();
    std::size_t work = 0;
    for (std::size_t index = analysis_->panels.size(); index-- > 0;) {
        const Panel& panel = analysis_->panels[index];
        located_ = kNone;
        panel.width == 1 ? invert_column(panel, inverse_pivots[panel.first])
                         : invert_panel(panel, &inverse_pivots[panel.first]);
        work += std::size_t{panel.width} * panel.height;
        if (work < Team::kStrip) continue;
        work = 0;
        team_->check();
    }
}

// The finished column rows[j] of the inverse. Its entry for rows[i], with i >= j, is at places_[i].
const double* Inverter::later_column(std::span<const Index> rows, std::size_t j) {
    const Index index = structure_->panel_of[rows[j]];
    const Panel& target = analysis_->panels[index];
    if (std::exchange(located_, index) != index) {
        const Index* const theirs = &structure_->rows[target.rows];
        const Index* const end = theirs + target.height;
        places_.resize(rows.size());
        const Index* found = theirs;
        for (std::size_t i = j; i < rows.size(); ++i) {
            // Rows ascend, so one lies no further from either end than its number does.
            const Index* last =
                found + std::min<std::size_t>(rows[i] - *found, static_cast<std::size_t>(end - found) - 1);
            found = *last == rows[i] ? last : std::lower_bound(found, last, rows[i]);
            places_[i] = static_cast<Index>(found - theirs);
        }
    }
    return values_ + target.values + std::size_t{rows[j] - target.first} * target.height;
}

void Inverter::invert_column(const Panel& panel, double inverse_pivot) {
    const std::span<const Index> rows(&structure_->rows[panel.rows] + 1, panel.height - 1);
    double* column = values_ + panel.values + 1;
    u_.resize(rows.size());
    for (std::size_t i = 0; i < rows.size(); ++i) u_[i] = std::exchange(column[i], 0.0) * inverse_pivot;
    double corner = inverse_pivot;
    for (std::size_t j = 0; j < rows.size(); ++j) {
        const double* later = later_column(rows, j);
        double sum = later[places_[j]] * u_[j];
        for (std::size_t i = j + 1; i < rows.size(); ++i) {
            const double entry = later[places_[i]];
            column[i] -= entry * u_[j];
            sum += entry * u_[i];
        }
        column[j] -= sum;
        corner -= column[j] * u_[j];
    }
    column[-1] = corner;
}

// y_ = Z[I, I] u_
void Inverter::multiply_by_later(std::span<const Index> rows, std::size_t width) {
    const std::size_t m = rows.size();
    y_.assign(m * width, 0.0);
    for (std::size_t left = 0; left < m; left += kStrip) {
        const std::size_t count = std::min(kStrip, m - left), height = m - left;
        strip_.resize(height * count);
        for (std::size_t j = 0; j < count; ++j) {
            const double* later = later_column(rows, left + j);
            double* out = &strip_[j * height];
            for (std::size_t i = 0; i < j; ++i) out[i] = strip_[i * height + j];
            if (places_[m - 1] - places_[left + j] == height - 1 - j) {
                std::copy_n(later + places_[left + j], height - j, out + j);
            } else {
                for (std::size_t i = j; i < height; ++i) out[i] = later[places_[left + i]];
            }
        }
        blas_.multiply(height, width, count, 1, plain(strip_.data(), height), plain(&u_[left], m), false, &y_[left], m);
        if (height == count) break;
        blas_.multiply(count, width, height - count, 1, turned(&strip_[count], height), plain(&u_[left + count], m),
                       false, &y_[left], m);
    }
}

void Inverter::invert_panel(const Panel& panel, const double* inverse_pivots) {
    const std::size_t width = panel.width, height = panel.height, m = height - width;
    double* values = values_ + panel.values;
    // triangle_ = L[J, J]⁻¹, and scaled_ = D⁻¹ times that. The panel holds L D.
    triangle_.assign(width * width, 0.0);
    scaled_.assign(width * width, 0.0);
    for (std::size_t j = 0; j < width; ++j) {
        double* column = &triangle_[j * width];
        column[j] = 1;
        for (std::size_t p = j; p < width; ++p) {
            const double scale = scaled_[j * width + p] = column[p] * inverse_pivots[p];
            for (std::size_t i = p + 1; i < width; ++i) column[i] -= values[p * height + i] * scale;
        }
    }
    u_.resize(m * width);
    blas_.multiply(m, width, width, 1, plain(values + width, height), plain(scaled_.data(), width), true, u_.data(), m);
    multiply_by_later({&structure_->rows[panel.rows] + width, m}, width);
    blas_.multiply(width, width, width, 1, turned(triangle_.data(), width), plain(scaled_.data(), width), true, values,
                   height);
    blas_.multiply(width, width, m, 1, turned(u_.data(), m), plain(y_.data(), m), false, values, height);
    for (std::size_t j = 0; j < width; ++j) {
        for (std::size_t i = 0; i < m; ++i) values[j * height + width + i] = -y_[j * m + i];
    }
}

}  // namespace hyperjax
