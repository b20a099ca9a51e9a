// Dense products for the large solvers. They are our own, so no BLAS is loaded and none of its settings is touched.
#pragma once

#include <complex>
#include <cstddef>
#include <type_traits>

#include "simd/kernels.hpp"
#include "support/buffer.hpp"

namespace hyperjax {

using Complex = std::complex<double>;

// One thread's workspace.
class Blas {
public:
    explicit Blas(const Kernels& kernels) : kernels_(&kernels) {}

    // The m × n matrix c gains alpha a b, or with `overwrite` becomes that. A complex a must not be transposed. With
    // `is_lower`, only the lower triangle of c is needed.
    template <class T>
    void multiply(std::size_t m, std::size_t n, std::size_t k, double alpha, Operand<T> a, Operand<T> b, bool overwrite,
                  T* c, std::size_t stride, bool is_lower = false) {
        work_.resize(kProductWork);
        if constexpr (std::is_same_v<T, double>) {
            kernels_->multiply_doubles({m, n, k, alpha, a, b, overwrite, c, stride, work_.data(), is_lower});
        } else if constexpr (std::is_same_v<T, float>) {
            auto* work = reinterpret_cast<float*>(work_.data());
            kernels_->multiply_floats({m, n, k, static_cast<float>(alpha), a, b, overwrite, c, stride, work, is_lower});
        } else {
            split(m, n, k, a, b);
            multiply<double>(2 * m, n, 2 * k, alpha,
                             {.start = reinterpret_cast<double*>(left_.data()), .stride = 2 * m},
                             {.start = reinterpret_cast<double*>(right_.data()), .stride = 2 * k}, overwrite,
                             reinterpret_cast<double*>(c), 2 * stride);
        }
    }

private:
    // a b = a Re b + i a Im b, which is one real product of twice the height and the depth.
    void split(std::size_t m, std::size_t n, std::size_t k, Operand<Complex> a, Operand<Complex> b) {
        left_.resize(2 * m * k);
        right_.resize(k * n);
        for (std::size_t p = 0; p < k; ++p) {
            for (std::size_t i = 0; i < m; ++i) {
                const Complex entry = left_[2 * p * m + i] = a.start[p * a.stride + i];
                left_[(2 * p + 1) * m + i] = {-entry.imag(), entry.real()};
            }
            for (std::size_t j = 0; j < n; ++j)
                right_[j * k + p] = b.start[b.transposed ? p * b.stride + j : j * b.stride + p];
        }
    }

    const Kernels* kernels_;
    Buffer<double> work_;
    Buffer<Complex> left_, right_;
};

}  // namespace hyperjax
