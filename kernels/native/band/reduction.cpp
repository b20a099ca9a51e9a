// Each step takes the tiles below the diagonal in one column, the *panel*, to a triangle by Q = I - U T Uᵀ. The rest
// of the matrix A becomes Qᵀ A Q = A - U Wᵀ - W Uᵀ, with Y = A U T and W = Y - ½ U Tᵀ Uᵀ Y (Bischof, Lang and Sun
// 2000). That update waits for the next step, whose product A U then reads each tile while it is in the cache.
#include "band/reduction.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "support/flush.hpp"

namespace hyperjax {
namespace {

constexpr std::size_t kMaxTasks = 64;

std::size_t tiles_for(std::size_t rows) { return (rows + kTile - 1) / kTile; }

// Each task sums its own part of A U, so their number must not depend on the threads. More of them cost more sums.
std::size_t tasks_for(std::size_t tiles) {
    constexpr std::size_t kLeastShared = 4, kTilesPerPair = 16;
    return tiles < kLeastShared ? 1 : std::min(2 * (tiles / kTilesPerPair + 1), kMaxTasks);
}

struct alignas(64) Tile {
    std::array<double, kTileEntries> entries = {};

    double* data() { return entries.data(); }
};

void transpose(const double* tile, double* out) {
    for (std::size_t row = 0; row < kTile; ++row) {
        for (std::size_t column = 0; column < kTile; ++column) out[column * kTile + row] = tile[row * kTile + column];
    }
}

void add_tile(const double* tile, double* sum) {
    for (std::size_t i = 0; i < kTileEntries; ++i) sum[i] += tile[i];
}

// A column of tiles.
class TallMatrix {
public:
    explicit TallMatrix(std::size_t tiles) : entries_(tiles * kTileEntries, 0.0) {}

    double* operator[](std::size_t tile) { return &entries_[tile * kTileEntries]; }

private:
    Buffer<double> entries_;
};

class Reduction {
public:
    Reduction(std::size_t rows, const Kernels& kernels, Team& team)
        : rows_(rows),
          tiles_(tiles_for(rows)),
          kernels_(&kernels),
          team_(&team),
          matrix_(tiles_ * (tiles_ + 1) / 2 * kTileEntries),
          u_(tiles_),
          v_(tiles_),
          w_(tiles_),
          parts_(tasks_for(tiles_) * tiles_ * kTileEntries),
          squares_(tasks_for(tiles_)) {}

    void load(const Block& block, double scale) {
        team_->each_strip(matrix_.size(), [&](std::size_t begin, std::size_t end) {
            std::fill(matrix_.data() + begin, matrix_.data() + end, 0.0);
        });
        const double inverse = 1 / scale;
        for (std::size_t row = 0; row < rows_; ++row) entry(row, row) = block.diagonal[row] * inverse;
        team_->in_order(block.columns(), [&](std::size_t face) {
            if (block.end(face) - block.begin(face) > kTileEntries) team_->check();
            block.each_pair(face, [&](std::size_t row, std::size_t column, double value) {
                entry(row, column) += value * inverse;
            });
        });
        for (std::size_t row = 0; row < rows_; ++row) {  // a tile on the diagonal holds both of its halves
            for (std::size_t i = row / kTile * kTile; i < row; ++i) entry(i, row) = entry(row, i);
        }
    }

    void reduce(Progress progress) {
        [[maybe_unused]] const FlushToZero flushing;
        const auto cube = [](std::size_t side) { return static_cast<double>(side * side * side); };
        for (std::size_t first = 1; first < tiles_; ++first) {
            kernels_->reflect_panel(tile(first, first - 1), (tiles_ - first) * kTile, u_[first], t_.data());
            const std::size_t tasks = tasks_for(tiles_ - first);
            update_and_multiply(first, tasks);
            form_y(first, tasks);
            form_w_and_update_panel(first, tasks);
            progress.add((cube(tiles_ - first) - cube(tiles_ - first - 1)) / cube(tiles_));
            team_->check();
        }
    }

    SparseMatrix band(double scale) {
        SparseMatrix band;
        band.vertices = rows_;
        band.excess.assign(rows_, 0.0);
        band.columns.reserve(2 * kTile * rows_);
        band.values.reserve(2 * kTile * rows_);
        for (std::size_t row = 0; row < rows_; ++row) {
            band.diagonal.push_back(std::max(scale * entry(row, row), 0.0));
            for (std::size_t other = row - std::min(row, kTile); other < std::min(row + kTile + 1, rows_); ++other) {
                if (other == row) continue;
                band.columns.push_back(static_cast<Index>(other));
                band.values.push_back(scale * entry(std::max(row, other), std::min(row, other)));
            }
            band.bounds.push_back(band.columns.size());
        }
        return band;
    }

private:
    // The tiles on and below the diagonal lie column by column, so a panel is one matrix by rows.
    double* tile(std::size_t row, std::size_t column) {
        return &matrix_[(column * (2 * tiles_ - column - 1) / 2 + row) * kTileEntries];
    }
    double& entry(std::size_t row, std::size_t column) {
        return tile(row / kTile, column / kTile)[row % kTile * kTile + column % kTile];
    }
    double* part(std::size_t task, std::size_t row) { return &parts_[(task * tiles_ + row) * kTileEntries]; }

    // Calls work(task, row) for each row of tiles from `first` on. A task has a run of them.
    template <class Work>
    void each_row(std::size_t first, std::size_t tasks, const Work& work) {
        team_->run(tasks, [&](std::size_t task, std::size_t /*worker*/) {
            [[maybe_unused]] const FlushToZero flushing;
            const std::size_t count = tiles_ - first;
            for (std::size_t i = count * task / tasks; i < count * (task + 1) / tasks; ++i) work(task, first + i);
        });
    }

    // Applies the waiting update, whose U is now v_, and sums A U in parts.
    void update_and_multiply(std::size_t first, std::size_t tasks) {
        const std::size_t count = tiles_ - first, total = count * (count + 1) / 2;
        team_->run(tasks, [&](std::size_t task, std::size_t /*worker*/) {
            [[maybe_unused]] const FlushToZero flushing;
            std::fill_n(part(task, first), count * kTileEntries, 0.0);
            const std::size_t begin = total * task / tasks, end = total * (task + 1) / tasks;
            std::size_t start = 0;  // of the column, among the tiles that are left
            for (std::size_t column = first; start < end; start += tiles_ - column++) {
                const std::size_t top = column + std::max(begin, start) - start;
                const std::size_t bottom = std::min(column + end - start, tiles_);
                if (top < bottom) update_column(task, column, top, bottom);
            }
        });
    }

    void update_column(std::size_t task, std::size_t column, std::size_t top, std::size_t bottom) {
        Tile v_transposed, w_transposed;
        transpose(v_[column], v_transposed.data());
        transpose(w_[column], w_transposed.data());
        for (std::size_t row = top; row < bottom; ++row) {
            kernels_->update_tile({.a = tile(row, column),
                                   .v_row = v_[row],
                                   .w_row = w_[row],
                                   .v_column_transposed = v_transposed.data(),
                                   .w_column_transposed = w_transposed.data(),
                                   .u_row = u_[row],
                                   .u_column = u_[column],
                                   .x_row = part(task, row),
                                   .x_column = part(task, column)});
        }
    }

    // Leaves Y in w_, and the parts of Uᵀ Y in squares_.
    void form_y(std::size_t first, std::size_t tasks) {
        std::fill_n(squares_.begin(), tasks, Tile());
        each_row(first, tasks, [&](std::size_t task, std::size_t row) {
            for (std::size_t other = 0; other < tasks; ++other) {
                if (other != task) add_tile(part(other, row), part(task, row));
            }
            std::fill_n(w_[row], kTileEntries, 0.0);
            kernels_->multiply_tiles(part(task, row), false, t_.data(), w_[row]);
            kernels_->multiply_tiles(u_[row], true, w_[row], squares_[task].data());
        });
        std::swap(u_, v_);
    }

    // The next panel cannot wait for its update.
    void form_w_and_update_panel(std::size_t first, std::size_t tasks) {
        for (std::size_t task = 1; task < tasks; ++task) add_tile(squares_[task].data(), squares_[0].data());
        Tile correction;
        kernels_->multiply_tiles(t_.data(), true, squares_[0].data(), correction.data());
        for (double& entry : correction.entries) entry *= -0.5;

        Tile v_transposed, w_transposed;
        kernels_->multiply_tiles(v_[first], false, correction.data(), w_[first]);
        transpose(v_[first], v_transposed.data());
        transpose(w_[first], w_transposed.data());
        each_row(first, tasks, [&](std::size_t /*task*/, std::size_t row) {
            if (row > first) kernels_->multiply_tiles(v_[row], false, correction.data(), w_[row]);
            kernels_->update_tile({.a = tile(row, first),
                                   .v_row = v_[row],
                                   .w_row = w_[row],
                                   .v_column_transposed = v_transposed.data(),
                                   .w_column_transposed = w_transposed.data(),
                                   .u_row = nullptr,
                                   .u_column = nullptr,
                                   .x_row = nullptr,
                                   .x_column = nullptr});
        });
    }

    std::size_t rows_, tiles_;
    const Kernels* kernels_;
    Team* team_;
    Buffer<double> matrix_;
    TallMatrix u_, v_, w_;
    Buffer<double> parts_;
    std::vector<Tile> squares_;
    Tile t_;
};

}  // namespace

double band_bytes(std::size_t rows) {
    constexpr double kBandBytesPerRow = 4000;  // for the band and its factors
    const std::size_t tiles = tiles_for(rows);
    const double held =
        static_cast<double>(tiles) * (static_cast<double>(tiles + 1) / 2 + 3 + static_cast<double>(tasks_for(tiles)));
    return held * sizeof(Tile) + kBandBytesPerRow * static_cast<double>(rows);
}

SparseMatrix reduce_to_band(const Block& block, const Kernels& kernels, Team& team, Progress progress) {
    const double scale = std::ranges::max(block.diagonal);  // so that no square underflows
    Reduction reduction(block.size(), kernels, team);
    reduction.load(block, scale);
    reduction.reduce(progress);
    return reduction.band(scale);
}

}  // namespace hyperjax
