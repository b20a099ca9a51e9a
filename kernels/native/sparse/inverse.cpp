// For a panel with the columns J and the later rows I, let U = L[I, J] L[J, J]⁻¹. Then
// Z[I, J] = -Z[I, I] U, and Z[J, J] = L[J, J]⁻ᵀ D⁻¹ L[J, J]⁻¹ + Uᵀ Z[I, I] U.
#include "sparse/inverse.hpp"

#include <numeric>

namespace hyperjax {
namespace {

constexpr std::size_t kStrip = 96;  // columns of Z[I, I] that are gathered for one product

template <class T>
Operand<T> plain(const T* start, std::size_t stride) {
    return {.start = start, .stride = stride};
}
template <class T>
Operand<T> turned(const T* start, std::size_t stride) {
    return {.start = start, .stride = stride, .transposed = true};
}

template <class T>
T dot(const T* one, const T* other, std::size_t count) {
    return std::transform_reduce(one, one + count, other, T{});
}

}  // namespace

template <class T>
void Inverter<T>::invert(std::span<T> values, std::span<const T> inverse_pivots) {
    values_ = values.data();
    gains_.resize(inverse_pivots.size());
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
template <class T>
const T* Inverter<T>::later_column(std::span<const Index> rows, std::size_t j) {
    const Index index = analysis_->panel_of[rows[j]];
    const Panel& target = analysis_->panels[index];
    if (std::exchange(located_, index) != index) {
        const Index* const theirs = &analysis_->panel_rows[target.rows];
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

template <class T>
void Inverter<T>::invert_column(const Panel& panel, T inverse_pivot) {
    const std::span<const Index> rows(&analysis_->panel_rows[panel.rows] + 1, panel.height - 1);
    T* column = values_ + panel.values + 1;
    u_.resize(rows.size());
    for (std::size_t i = 0; i < rows.size(); ++i) u_[i] = std::exchange(column[i], T{}) * inverse_pivot;
    T gain = 0;
    for (std::size_t j = 0; j < rows.size(); ++j) {
        const T* later = later_column(rows, j);
        T sum = later[places_[j]] * u_[j];
        for (std::size_t i = j + 1; i < rows.size(); ++i) {
            const T entry = later[places_[i]];
            column[i] -= entry * u_[j];
            sum += entry * u_[i];
        }
        column[j] -= sum;
        gain -= column[j] * u_[j];
    }
    gains_[panel.first] = gain;
    column[-1] = inverse_pivot + gain;
}

// y_ = Z[I, I] u_
template <class T>
void Inverter<T>::multiply_by_later(std::span<const Index> rows, std::size_t width) {
    const std::size_t m = rows.size();
    y_.assign(m * width, T{});
    for (std::size_t left = 0; left < m; left += kStrip) {
        const std::size_t count = std::min(kStrip, m - left), height = m - left;
        strip_.resize(height * count);
        for (std::size_t j = 0; j < count; ++j) {
            const T* later = later_column(rows, left + j);
            T* out = &strip_[j * height];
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

template <class T>
void Inverter<T>::invert_panel(const Panel& panel, const T* inverse_pivots) {
    const std::size_t width = panel.width, height = panel.height, m = height - width;
    T* values = values_ + panel.values;
    // triangle_ = L[J, J]⁻¹, and scaled_ = D⁻¹ times that. The panel holds L D.
    triangle_.assign(width * width, T{});
    scaled_.assign(width * width, T{});
    for (std::size_t j = 0; j < width; ++j) {
        T* column = &triangle_[j * width];
        column[j] = 1;
        for (std::size_t p = j; p < width; ++p) {
            const T scale = scaled_[j * width + p] = column[p] * inverse_pivots[p];
            for (std::size_t i = p + 1; i < width; ++i) column[i] -= values[p * height + i] * scale;
        }
    }
    u_.resize(m * width);
    blas_.multiply(m, width, width, 1, plain(values + width, height), plain(scaled_.data(), width), true, u_.data(), m);
    multiply_by_later({&analysis_->panel_rows[panel.rows] + width, m}, width);
    blas_.multiply(width, width, width, 1, turned(triangle_.data(), width), plain(scaled_.data(), width), true, values,
                   height);
    blas_.multiply(width, width, m, 1, turned(u_.data(), m), plain(y_.data(), m), false, values, height);
    for (std::size_t j = 0; j < width; ++j) {
        for (std::size_t i = 0; i < m; ++i) values[j * height + width + i] = -y_[j * m + i];
        const std::size_t below = j * width + j + 1;
        gains_[panel.first + j] = dot(triangle_.data() + below, scaled_.data() + below, width - j - 1) +
                                  dot(u_.data() + j * m, y_.data() + j * m, m);
    }
}

template class Inverter<float>;
template class Inverter<double>;

}  // namespace hyperjax
