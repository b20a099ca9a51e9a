// The QR factorisation of a tall panel, by halves, so that nearly all its work is in products (Elmroth and Gustavson
// 2000).
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "sparse/blas.hpp"
#include "support/buffer.hpp"

namespace hyperjax {

// Q = I - V T Vᵀ. The panel is left with R, and zeros below it.
class PanelQr {
public:
    PanelQr(std::size_t width, const Kernels& kernels)
        : width_(width), blas_(kernels), t_(width * width), first_(width * width), second_(width * width) {}

    // There are min(rows, width) reflectors.
    void factorise(double* panel, std::size_t rows, std::size_t stride) {
        panel_ = panel;
        rows_ = rows;
        stride_ = stride;
        v_.assign(rows * width_, 0.0);
        std::ranges::fill(t_, 0.0);
        const std::size_t count = std::min(rows, width_);
        reduce(0, count);
        if (count < width_) apply(0, count, width_);
    }

    [[nodiscard]] const double* reflector(std::size_t j) const { return &v_[j * rows_]; }
    [[nodiscard]] const Buffer<double>& t() const { return t_; }

private:
    void reduce(std::size_t begin, std::size_t end) {  // NOLINT(*-no-recursion)
        if (end - begin == 1) {
            reflect(begin);
            return;
        }
        const std::size_t middle = (begin + end) / 2, left = middle - begin, right = end - middle;
        reduce(begin, middle);
        apply(begin, middle, end);
        reduce(middle, end);
        // The corner of T is -T₁ V₁ᵀ V₂ T₂.
        blas_.multiply(left, right, rows_ - middle, 1, v(middle, begin, true), v(middle, middle), true, first_.data(),
                       width_);
        blas_.multiply(left, right, left, 1, square(t_, begin), square(first_), true, second_.data(), width_);
        blas_.multiply(left, right, right, -1, square(second_), square(t_, middle), true, &t_[middle * width_ + begin],
                       width_);
    }

    // Applies the Qᵀ of the columns begin:middle to the columns middle:end.
    void apply(std::size_t begin, std::size_t middle, std::size_t end) {
        const std::size_t left = middle - begin, right = end - middle, height = rows_ - begin;
        double* target = panel_ + middle * stride_ + begin;
        blas_.multiply(left, right, height, 1, v(begin, begin, true), {.start = target, .stride = stride_}, true,
                       first_.data(), width_);
        blas_.multiply(left, right, left, 1, square(t_, begin, true), square(first_), true, second_.data(), width_);
        blas_.multiply(height, right, left, -1, v(begin, begin), square(second_), false, target, stride_);
    }

    void reflect(std::size_t j) {
        constexpr double kNegligibleSquare = 1e-280;
        double* column = panel_ + j * stride_;
        double* u = &v_[j * rows_];
        double sum = 0;
        for (std::size_t i = j; i < rows_; ++i) sum += column[i] * column[i];
        if (sum > kNegligibleSquare) {
            const double norm = std::copysign(std::sqrt(sum), column[j]), scale = 1 / (column[j] + norm);
            for (std::size_t i = j + 1; i < rows_; ++i) u[i] = column[i] * scale;
            u[j] = 1;
            t_[j * width_ + j] = 1 / (scale * norm);
            column[j] = -norm;
        }
        std::fill(column + j + 1, column + rows_, 0.0);
    }

    [[nodiscard]] Operand<double> v(std::size_t row, std::size_t column, bool transposed = false) const {
        return {.start = &v_[column * rows_ + row], .stride = rows_, .transposed = transposed};
    }
    [[nodiscard]] Operand<double> square(const Buffer<double>& matrix, std::size_t corner = 0,
                                         bool transposed = false) const {
        return {.start = &matrix[corner * width_ + corner], .stride = width_, .transposed = transposed};
    }

    std::size_t width_, rows_ = 0, stride_ = 0;
    double* panel_ = nullptr;
    Blas blas_;
    Buffer<double> v_, t_, first_, second_;
};

}  // namespace hyperjax
