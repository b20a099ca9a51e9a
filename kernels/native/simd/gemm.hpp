// The product of dense matrices, by packed strips and a tile of registers (Goto and van de Geijn 2008).
#pragma once

#include "simd/kernels.hpp"
#include "simd/vector.hpp"

namespace hyperjax {
namespace {

template <class Real>
class Gemm {
public:
    static void run(const Product<Real>& p) {
        for (std::size_t j = 0; p.overwrite && j < p.n; ++j) {
            for (std::size_t i = 0; i < p.m; ++i) p.c[j * p.stride + i] = 0;
        }
        if (!p.a.transposed && (p.n < 3 || p.k < 3)) {
            by_columns(p);
            return;
        }
        Real* a = p.work;
        Real* b = p.work + kProductRows * kProductDepth;
        for (std::size_t inner = 0; inner < p.k; inner += kProductDepth) {
            const std::size_t depth = least(kProductDepth, p.k - inner);
            for (std::size_t left = 0; left < p.n; left += kProductColumns) {
                const std::size_t columns = least(kProductColumns, p.n - left);
                pack<kColumns>(p.b.start, p.b.stride, !p.b.transposed, left, columns, inner, depth, b);
                for (std::size_t top = 0; top < p.m; top += kProductRows) {
                    const std::size_t rows = least(kProductRows, p.m - top);
                    pack<kRows>(p.a.start, p.a.stride, p.a.transposed, top, rows, inner, depth, a);
                    tiles(p, a, b, rows, columns, depth, top, left);
                }
            }
        }
    }

private:
    typedef Real Lanes __attribute__((vector_size(8 * kWidth), may_alias));  // NOLINT(modernize-use-using): for GCC
    static constexpr std::size_t kCount = 8 * kWidth / sizeof(Real);
    // Three vectors by four columns leave four of x86's sixteen registers for the operands.
    static constexpr std::size_t kVectors = 3, kRows = kVectors * kCount, kColumns = kWidth == 8 ? 8 : 4;
    static_assert(kProductRows % kRows == 0 && kProductColumns % kColumns == 0);

    static std::size_t least(std::size_t a, std::size_t b) { return a < b ? a : b; }

    // A thin product would not repay its packing.
    static void by_columns(const Product<Real>& p) {
        for (std::size_t j = 0; j < p.n; ++j) {
            const auto scale = [&](std::size_t inner) {
                return p.alpha * p.b.start[p.b.transposed ? inner * p.b.stride + j : j * p.b.stride + inner];
            };
            Real* __restrict const out = p.c + j * p.stride;
            const Real* a = p.a.start;
            const std::size_t stride = p.a.stride, m = p.m;
            std::size_t inner = 0;
            for (; inner + 3 <= p.k; inner += 3, a += 3 * stride) {
                const Real first = scale(inner), second = scale(inner + 1), third = scale(inner + 2);
                for (std::size_t i = 0; i < m; ++i)
                    out[i] += a[i] * first + a[stride + i] * second + a[2 * stride + i] * third;
            }
            for (; inner < p.k; ++inner, a += stride) {
                const Real only = scale(inner);
                for (std::size_t i = 0; i < m; ++i) out[i] += a[i] * only;
            }
        }
    }

    // Copies `count` lines from `first` on into strips of Size lines, filled up with zeros.
    template <std::size_t Size>
    static void pack(const Real* source, std::size_t stride, bool lines_are_columns, std::size_t first,
                     std::size_t count, std::size_t inner, std::size_t depth, Real* __restrict out) {
        const std::size_t across = lines_are_columns ? stride : 1, along = lines_are_columns ? 1 : stride;
        for (std::size_t line = 0; line < count; line += Size) {
            const Real* strip = source + (first + line) * across + inner * along;
            const std::size_t used = least(Size, count - line);
            for (std::size_t step = 0; step < depth; ++step, out += Size, strip += along) {
                if (used == Size && across == 1) {
                    __builtin_memcpy(out, strip, Size * sizeof(Real));
                } else if (used == Size) {
                    for (std::size_t i = 0; i < Size; ++i) out[i] = strip[i * across];
                } else {
                    __builtin_memset(out, 0, Size * sizeof(Real));
                    for (std::size_t i = 0; i < used; ++i) out[i] = strip[i * across];
                }
            }
        }
    }

    static void tiles(const Product<Real>& p, const Real* a, const Real* b, std::size_t rows, std::size_t columns,
                      std::size_t depth, std::size_t top, std::size_t left) {
        Real* const c = p.c + left * p.stride + top;
        for (std::size_t j = 0; j < columns; j += kColumns) {
            for (std::size_t i = 0; i < rows; i += kRows) {
                if (p.is_lower && top + i + kRows <= left + j) continue;
                Real* out = c + j * p.stride + i;
                if (i + kRows <= rows && j + kColumns <= columns) {
                    tile(a + i * depth, b + j * depth, depth, p.alpha, out, p.stride);
                    continue;
                }
                Real part[kColumns * kRows] = {};
                tile(a + i * depth, b + j * depth, depth, p.alpha, part, kRows);
                for (std::size_t y = 0; y < least(kColumns, columns - j); ++y) {
                    for (std::size_t x = 0; x < least(kRows, rows - i); ++x)
                        out[y * p.stride + x] += part[y * kRows + x];
                }
            }
        }
    }

    [[gnu::noinline]] static void tile(const Real* a, const Real* b, std::size_t depth, Real alpha, Real* c,
                                       std::size_t stride) {
        Lanes sums[kColumns][kVectors] = {};
        for (std::size_t j = 0; j < kColumns; ++j) {
            __builtin_prefetch(c + j * stride);
            __builtin_prefetch(c + j * stride + kRows - 1);
        }
#pragma GCC unroll 2
        for (std::size_t step = 0; step < depth; ++step, a += kRows, b += kColumns) {
            const auto* column = reinterpret_cast<const Lanes*>(a);
            const Lanes top = column[0], middle = column[1], bottom = column[2];
#pragma GCC unroll 8
            for (std::size_t j = 0; j < kColumns; ++j) {
                sums[j][0] += top * b[j];
                sums[j][1] += middle * b[j];
                sums[j][2] += bottom * b[j];
            }
        }
#pragma GCC unroll 8
        for (std::size_t j = 0; j < kColumns; ++j) {
#pragma GCC unroll 3
            for (std::size_t i = 0; i < kVectors; ++i) {
                Lanes out;
                __builtin_memcpy(&out, c + j * stride + i * kCount, sizeof out);
                out += sums[j][i] * alpha;
                __builtin_memcpy(c + j * stride + i * kCount, &out, sizeof out);
            }
        }
    }
};

}  // namespace
}  // namespace hyperjax
