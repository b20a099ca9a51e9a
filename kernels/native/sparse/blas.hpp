// The three routines that the large solvers borrow from SciPy's BLAS and LAPACK, so that nothing is linked.
#pragma once

#include <complex>
#include <cstddef>
#include <type_traits>

namespace hyperjax {

using Complex = std::complex<double>;

// A matrix by columns, or its transpose.
template <class T>
struct Operand {
    const T* start = nullptr;
    std::size_t stride = 0;
    bool transposed = false;
};

// The caller keeps BLAS to one thread: the team's threads call it side by side.
struct Blas {
    template <class T>
    using Gemm = void(const char*, const char*, const int*, const int*, const int*, const T*, const T*, const int*,
                      const T*, const int*, const T*, T*, const int*);
    using Geqrt = void(const int*, const int*, const int*, double*, const int*, double*, const int*, double*, int*);

    Gemm<double>* dgemm = nullptr;
    Gemm<Complex>* zgemm = nullptr;
    Geqrt* dgeqrt = nullptr;

    [[nodiscard]] bool loaded() const { return dgemm != nullptr; }

    // The m × n matrix c becomes alpha a b + beta c. Every size is below 2^31, which the boundary has checked.
    template <class T>
    void multiply(std::size_t m, std::size_t n, std::size_t k, double alpha, Operand<T> a, Operand<T> b, double beta,
                  T* c, std::size_t stride) const {
        if (m == 0 || n == 0) return;
        const auto narrow = [](std::size_t size) { return static_cast<int>(size); };
        const int rows = narrow(m), columns = narrow(n), inner = narrow(k);
        const int a_stride = narrow(a.stride), b_stride = narrow(b.stride), c_stride = narrow(stride);
        const T scale = alpha, kept = beta;
        Gemm<T>* gemm = nullptr;
        if constexpr (std::is_same_v<T, double>) {
            gemm = dgemm;
        } else {
            gemm = zgemm;
        }
        gemm(a.transposed ? "T" : "N", b.transposed ? "T" : "N", &rows, &columns, &inner, &scale, a.start, &a_stride,
             b.start, &b_stride, &kept, c, &c_stride);
    }
};

}  // namespace hyperjax
