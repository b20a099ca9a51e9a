#include "sparse/band.hpp"

#include <algorithm>
#include <vector>

#include "sparse/qr.hpp"
#include "support/buffer.hpp"

namespace hyperjax {
namespace {

constexpr std::size_t kBand = 64;  // a wider band speeds the products up, and slows the QR and the shifts down
constexpr std::size_t kTile = 4 * kBand;

// The lower triangle by columns. The tiles on the diagonal hold both of their halves.
class Reduction {
public:
    Reduction(const Block& block, const Kernels& kernels, Team& team)
        : n_(block.size()),
          stride_((n_ + 7) / 8 * 8 + 8),
          blas_(team.size(), Blas(kernels)),
          qr_(kBand, kernels),
          team_(&team),
          a_(stride_ * n_),
          vwv_(3 * kBand * stride_),
          y_(kBand * stride_),
          s_(kBand * kBand),
          u_(kBand * kBand) {
        each_tile(0, [&](std::size_t begin, std::size_t end, Blas& /*blas*/) {
            for (std::size_t column = begin; column < end; ++column) std::fill(at(begin, column), at(n_, column), 0.0);
        });
        for (std::size_t face = 0; face < block.columns(); ++face) {
            if (block.end(face) - block.begin(face) > kMaxClique) team.check();
            block.each_pair(face,
                            [&](std::size_t row, std::size_t column, double value) { *at(row, column) += value; });
        }
        each_tile(0, [&](std::size_t begin, std::size_t end, Blas& /*blas*/) {
            for (std::size_t j = begin; j < end; ++j) {
                *at(j, j) = block.diagonal[j];
                for (std::size_t i = j + 1; i < end; ++i) *at(j, i) = *at(i, j);
            }
        });
        factorise_panel(kBand);
    }

    // Applies to the rest the Q = I - V T Vᵀ of the panel left of `top`, and factorises the next panel.
    void step(std::size_t top) {
        const std::size_t m = n_ - top;
        const std::size_t k = std::min(m, kBand);
        copy_reflectors(top, k);
        double* v = vwv_.data();
        double* w = v + k * stride_;
        each_tile(top, [&](std::size_t begin, std::size_t end, Blas& blas) {  // W = A V T
            const std::size_t rows = end - begin;
            blas.multiply(rows, k, end - top, 1, plain(at(begin, top)), plain(v + top), true, &y_[begin], stride_);
            if (end < n_)
                blas.multiply(rows, k, n_ - end, 1, turned(at(end, begin)), plain(v + end), false, &y_[begin], stride_);
            blas.multiply(rows, k, k, 1, plain(&y_[begin]), small(qr_.t()), true, w + begin, stride_);
        });
        // W -= V Tᵀ Vᵀ W / 2
        blas_[0].multiply(k, k, m, 1, turned(v + top), plain(w + top), true, s_.data(), kBand);
        blas_[0].multiply(k, k, k, 1, small(qr_.t(), true), small(s_), true, u_.data(), kBand);
        blas_[0].multiply(m, k, k, -0.5, plain(v + top), small(u_), false, w + top, stride_);
        each_tile(top, [&](std::size_t begin, std::size_t end, Blas& blas) {  // A -= [V W] [W V]ᵀ
            blas.multiply(n_ - begin, end - begin, 2 * k, -1, plain(v + begin), turned(w + begin), false,
                          at(begin, begin), stride_);
            if (begin == top) factorise_panel(top + kBand);  // while the other threads update their tiles
        });
        team_->advance(m * m * kBand);
    }

    SparseMatrix band() {
        SparseMatrix matrix;
        matrix.vertices = n_;
        matrix.excess.assign(n_, 0.0);
        for (std::size_t row = 0; row < n_; ++row) {
            matrix.diagonal.push_back(std::max(*at(row, row), 0.0));
            for (std::size_t column = row - std::min(row, kBand); column < std::min(n_, row + kBand + 1); ++column) {
                if (column == row) continue;
                matrix.columns.push_back(static_cast<Index>(column));
                matrix.values.push_back(*at(std::max(row, column), std::min(row, column)));
            }
            matrix.bounds.push_back(matrix.columns.size());
        }
        return matrix;
    }

private:
    double* at(std::size_t row, std::size_t column) { return a_.data() + column * stride_ + row; }
    [[nodiscard]] Operand<double> plain(const double* start) const { return {.start = start, .stride = stride_}; }
    [[nodiscard]] Operand<double> turned(const double* start) const {
        return {.start = start, .stride = stride_, .transposed = true};
    }
    static Operand<double> small(const Buffer<double>& square, bool transposed = false) {
        return {.start = square.data(), .stride = kBand, .transposed = transposed};
    }

    // Calls work(begin, end, blas) for the part of each tile from `top` on, side by side.
    template <class Work>
    void each_tile(std::size_t top, const Work& work) {
        team_->run((n_ + kTile - 1) / kTile - top / kTile, [&](std::size_t task, std::size_t worker) {
            const std::size_t tile = top / kTile + task;
            work(std::max(top, tile * kTile), std::min(n_, (tile + 1) * kTile), blas_[worker]);
        });
    }

    // The QR of the panel left of `top`, below the band, if there is one.
    void factorise_panel(std::size_t top) {
        if (top + 1 < n_) qr_.factorise(at(top, top - kBand), n_ - top, stride_);
    }

    // Puts V on both sides of the room for W.
    void copy_reflectors(std::size_t top, std::size_t k) {
        for (std::size_t j = 0; j < k; ++j) {
            for (const std::size_t column : {j, 2 * k + j})
                std::copy_n(qr_.reflector(j), n_ - top, &vwv_[column * stride_ + top]);
        }
    }

    std::size_t n_, stride_;  // the stride is padded, so that columns do not compete for one set of the cache
    std::vector<Blas> blas_;  // for each thread
    PanelQr qr_;
    Team* team_;
    Buffer<double> a_, vwv_, y_, s_, u_;
};

}  // namespace

SparseMatrix reduce_to_band(const Block& block, const Kernels& kernels, Team& team) {
    Reduction reduction(block, kernels, team);
    for (std::size_t top = kBand; top + 1 < block.size(); top += kBand) {
        team.check();
        reduction.step(top);
    }
    return reduction.band();
}

}  // namespace hyperjax
