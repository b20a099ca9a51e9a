// Selected inversion: the entries of the inverse on the pattern of the factor, by Takahashi's recurrence.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

#include "sparse/analysis.hpp"
#include "sparse/blas.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// One thread's workspace.
template <class T>
class Inverter {
public:
    Inverter(const Analysis& analysis, const Kernels& kernels, Team& team)
        : analysis_(&analysis), blas_(kernels), team_(&team) {}

    // Overwrites the panels that Cholesky left, given the inverses of its pivots.
    void invert(std::span<T> values, std::span<const T> inverse_pivots);
    // Each diagonal entry of the inverse, less the inverse of its pivot. It has all its digits, however small it is.
    [[nodiscard]] std::span<const T> gains() const { return gains_; }

private:
    void invert_column(const Panel& panel, T inverse_pivot);
    void invert_panel(const Panel& panel, const T* inverse_pivots);
    void multiply_by_later(std::span<const Index> rows, std::size_t width);
    const T* later_column(std::span<const Index> rows, std::size_t j);

    const Analysis* analysis_;
    Blas blas_;
    Team* team_;
    T* values_ = nullptr;
    Index located_ = kNone;  // the panel in which places_ has the rows
    Buffer<Index> places_;
    Buffer<T> gains_, triangle_, scaled_, u_, y_, strip_;
};

extern template class Inverter<float>;
extern template class Inverter<double>;

}  // namespace hyperjax
