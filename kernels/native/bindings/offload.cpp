#include "bindings/offload.hpp"

#include <nanobind/stl/unique_ptr.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <vector>

#include "bindings/boundary.hpp"
#include "bindings/plan.hpp"
#include "offload/share.hpp"
#include "structure/finder.hpp"

namespace hyperjax {
namespace {

constexpr std::size_t kMaxWidth = std::size_t{1} << 20;  // so that the entries of a tile stay far inside a word

nb::tuple traced_blocks(int kind, const Input<double>& base, const Input<std::int64_t>& rows,
                        const Input<double>& values, const Input<std::int64_t>& bounds, int threads) {
    Coupled matrix = checked_matrix(kind, base, rows, values, bounds);
    Blocks found;
    BlockFinder finder;
    released(threads, nb::none(), [&](Team& team) {
        Grouper grouper;
        finder.find(matrix, grouper, team, found, Twins::kKeep);
    });
    Buffer<std::int64_t> order(finder.column_order().begin(), finder.column_order().end());
    return as_arrays(found.base, found.diagonal, found.mass, found.rows, found.values, found.bounds, found.row_bounds,
                     found.column_bounds, order);
}

void append(Buffer<double>& buffer, Sums sums) {
    buffer.push_back(sums.z);
    buffer.push_back(sums.t);
}

// Some hypergraphs. Their candidates are numbered together.
class Offload {
public:
    Offload(std::size_t count, Settings settings)
        : settings_(std::move(settings)), items_(count), sizes_(3 * count, 0) {}

    static std::unique_ptr<Offload> of_edges(const Input<std::int64_t, 2>& edges, const Input<double>& weights,
                                             const Input<std::int64_t>& offsets, const Settings& settings) {
        const RawEdges raw = raw_edges(edges, weights);
        const Buffer<std::int64_t> bounds = checked_offsets(offsets, raw);
        auto all = std::make_unique<Offload>(bounds.size() - 1, settings);
        all->side_by_side(all->items_.size(), [&](std::size_t i, Team& team) {
            const RawEdges own = raw.rows(static_cast<std::size_t>(bounds[i]), static_cast<std::size_t>(bounds[i + 1]));
            SharedHypergraph& item = all->items_[i];
            const FoundStructure found = StructureFinder().find(own, team, item.blocks);
            if (!found.is_valid || found.is_trivial) item.blocks = {};
            if (!found.is_valid) item.sums.z = std::numeric_limits<double>::quiet_NaN();
            all->sizes_[3 * i] = found.vertices;
            all->sizes_[3 * i + 1] = found.edges;
            for (const Block& block : item.blocks.views(0, item.blocks.size()))
                all->sizes_[3 * i + 2] = std::max(all->sizes_[3 * i + 2], static_cast<std::int64_t>(block.size()));
        });
        return all;
    }

    static std::unique_ptr<Offload> of_blocks(const nb::list& blocks, const nb::list& known, bool is_whole,
                                              const Settings& settings) {
        require(blocks.size() == known.size(), "each hypergraph needs its blocks and its known values");
        auto all = std::make_unique<Offload>(blocks.size(), settings);
        all->settings_.goal.is_whole = is_whole;
        for (std::size_t i = 0; i < all->items_.size(); ++i) {
            Input<double> values;
            require(nb::isinstance<nb::tuple>(blocks[i]) && nb::try_cast(known[i], values),
                    "blocks are a tuple, and known values an array");
            Blocks& own = all->items_[i].blocks;
            own = checked_blocks(nb::borrow<nb::tuple>(blocks[i]));
            own.known = copy_of(values);
            require(std::ranges::all_of(own.known, [](double value) { return value >= 0 && value <= 1e100; }),
                    "the known values must be finite, and not negative");
        }
        return all;
    }

    [[nodiscard]] nb::object sizes() const { return to_numpy(sizes_); }

    nb::tuple plan(std::size_t least_rows, std::size_t most_rows, double gradient_tolerance) {
        require(least_rows > 2, "a block of two rows has a closed form");
        require(gradient_tolerance >= 0 && gradient_tolerance <= 1, "a tolerance must be from 0 to 1");
        Goal& goal = settings_.goal;
        for (const SharedHypergraph& item : items_) {
            require(gradient_tolerance == 0 || item.blocks.kind == Kind::kGram || item.blocks.kind == Kind::kGraph,
                    "only a uniform hypergraph has a gradient");
        }
        begin(Stage::kFound);
        goal.quantity = gradient_tolerance > 0 ? Quantity::kGradient : Quantity::kEntropy;
        goal.gradient_tolerance = gradient_tolerance;
        side_by_side(items_.size(), [&](std::size_t i, Team& team) {
            items_[i].plan({.least = least_rows, .most = most_rows}, goal, team);
        });
        stage_ = Stage::kPlanned;
        return describe_candidates();
    }

    [[nodiscard]] nb::object matrices(const Input<std::int64_t>& chosen, std::size_t height, std::size_t width) const {
        require(height >= chosen.size() && height <= kMaxWidth, "a tile must hold its blocks");
        const std::vector<Place> places = checked_places(chosen, width);
        Buffer<double> tile(height * width * width, 0.0);
        side_by_side(places.size(), [&](std::size_t i, Team& team) {
            write_dense(places[i].candidate->on_host.block, std::span(tile).subspan(i * width * width), width, team);
        });
        return to_numpy(std::move(tile));
    }

    nb::object finish(const Input<double, 2>& found) {
        require(found.shape(0) == places_.size() && found.shape(1) == 2, "each candidate needs its Z and T");
        const auto values = view(found);
        begin(Stage::kPlanned);
        for (std::size_t i = 0; i < places_.size(); ++i) {
            const Sums sums = {.z = values[2 * i], .t = values[2 * i + 1]};
            if (std::isfinite(sums.z) && std::isfinite(sums.t)) places_[i].candidate->sums = sums;
        }
        const auto finish_item = [&](std::size_t i, Team& team) { items_[i].finish(settings_.goal, team); };
        // As in any batch, a hypergraph that may need all the memory goes alone.
        std::vector<std::size_t> together, alone;
        for (std::size_t i = 0; i < items_.size(); ++i)
            (items_[i].has_long_block_for_host() ? alone : together).push_back(i);
        side_by_side(together.size(), [&](std::size_t task, Team& team) { finish_item(together[task], team); });
        released(settings_.threads, nb::none(), [&](Team& team) {
            for (const std::size_t i : alone) finish_item(i, team);
        });
        stage_ = Stage::kFinished;
        Buffer<double> sums;
        for (const SharedHypergraph& item : items_) append(sums, item.sums);
        return to_numpy(std::move(sums));
    }

    void take_inverses(const Input<std::int64_t>& chosen, const Input<double, 3>& inverses) {
        const std::size_t width = inverses.shape(1);
        require(inverses.shape(0) >= chosen.size() && inverses.shape(2) == width, "a tile must hold its blocks");
        const std::vector<Place> places = checked_places(chosen, width);
        for (const Place& place : places)
            require(!items_[place.item].diagonal.empty(), "the host must first finish its part of a gradient");
        const auto tile = view(inverses);
        side_by_side(places.size(), [&](std::size_t i, Team& team) {
            const Candidate& own = *places[i].candidate;
            read_derivatives(items_[places[i].item].derivatives_of(own.on_host.block), own.on_device.rule,
                             tile.subspan(i * width * width), width, team);
        });
    }

    [[nodiscard]] nb::tuple derivatives(std::size_t item) const {
        require(stage_ == Stage::kFinished && item < items_.size(), "there is no such finished hypergraph");
        return nb::make_tuple(to_numpy(items_[item].diagonal), to_numpy(items_[item].pulls));
    }

private:
    enum class Stage : std::uint8_t { kFound, kPlanned, kFinished, kBusy };

    struct Place {
        std::size_t item;
        Candidate* candidate;
    };

    // A step that throws leaves the object busy, so nothing can read its half-done work.
    void begin(Stage expected) {
        require(stage_ == expected, "plan and finish are each called once, in that order");
        stage_ = Stage::kBusy;
    }

    // Calls work(task, team) without the GIL. A lone task has all the threads.
    template <class Work>
    void side_by_side(std::size_t tasks, const Work& work) const {
        released(settings_.threads, nb::none(), [&](Team& team) {
            team.run(tasks, [&](std::size_t task, std::size_t /*worker*/) {
                Team crew(&team, tasks == 1 ? team.size() : 1);
                work(task, crew);
            });
        });
    }

    nb::tuple describe_candidates() {
        Buffer<std::int64_t> owners, rows, bounds{0};
        Buffer<double> seconds, conditions, constants, shifts, weights;
        for (std::size_t item = 0; item < items_.size(); ++item) {
            for (Candidate& own : items_[item].candidates) {
                places_.push_back({.item = item, .candidate = &own});
                owners.push_back(static_cast<std::int64_t>(item));
                rows.push_back(static_cast<std::int64_t>(own.on_host.block.size()));
                seconds.push_back(own.on_host.bytes <= settings_.goal.max_bytes ? own.on_host.seconds : HUGE_VAL);
                conditions.push_back(own.on_device.condition);
                append(constants, own.on_device.constant);
                for (const Shift& shift : own.on_device.rule.shifts) {
                    shifts.push_back(shift.t);
                    append(weights, shift.weights);
                }
                bounds.push_back(static_cast<std::int64_t>(shifts.size()));
            }
        }
        return as_arrays(owners, rows, seconds, conditions, constants, bounds, shifts, weights);
    }

    [[nodiscard]] std::vector<Place> checked_places(const Input<std::int64_t>& chosen, std::size_t width) const {
        require(stage_ != Stage::kBusy && width <= kMaxWidth, "the plan is not ready, or the tile is too wide");
        std::vector<Place> places;
        for (const std::int64_t index : copy_of(chosen)) {
            require(index >= 0 && std::cmp_less(index, places_.size()), "there is no such candidate");
            const Candidate& own = *places.emplace_back(places_[static_cast<std::size_t>(index)]).candidate;
            require(stage_ == Stage::kPlanned || own.sums.has_value(), "the host has solved that block");
            require(own.on_host.block.size() <= width, "a tile must hold its blocks");
        }
        return places;
    }

    Settings settings_;
    std::vector<SharedHypergraph> items_;
    Buffer<std::int64_t> sizes_;
    std::vector<Place> places_;
    Stage stage_ = Stage::kFound;
};

}  // namespace

void bind_offload(nb::module_& module) {
    module.def("traced_blocks", traced_blocks);
    nb::class_<Offload>(module, "Offload")
        .def_static("of_edges", &Offload::of_edges)
        .def_static("of_blocks", &Offload::of_blocks, nb::arg("blocks"), nb::arg("known"), nb::arg("is_whole"),
                    nb::arg("settings"))
        .def("sizes", &Offload::sizes)
        .def("plan", &Offload::plan)
        .def("matrices", &Offload::matrices)
        .def("finish", &Offload::finish)
        .def("take_inverses", &Offload::take_inverses)
        .def("derivatives", &Offload::derivatives);
}

}  // namespace hyperjax
