#include "bindings/lists.hpp"

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>

#include "bindings/boundary.hpp"

namespace hyperjax {
namespace {

using Objects = std::span<PyObject* const>;

// No Python code runs while these are read, so no list can change. A subclass could mean something else.
std::optional<Objects> elements_of(PyObject* object) {
    if (!PyList_CheckExact(object) && !PyTuple_CheckExact(object)) return std::nullopt;
    return Objects(PySequence_Fast_ITEMS(object), static_cast<std::size_t>(PySequence_Fast_GET_SIZE(object)));
}

// Negative for anything but an integer from 0 to 2^63 - 1.
std::int64_t label_of(PyObject* object) {
    if (!PyLong_CheckExact(object)) return -1;
    int overflow = 0;
    return PyLong_AsLongLongAndOverflow(object, &overflow);
}

class Flattener {
public:
    // False, with nothing appended, if the item is not plain.
    bool append_hypergraph(PyObject* item) {
        const std::optional<Objects> rows = elements_of(item);
        if (rows && std::ranges::all_of(*rows, [this](PyObject* row) { return append_row(row); })) {
            offsets_.push_back(std::ssize(bounds_) - 1);
            return true;
        }
        bounds_.resize(static_cast<std::size_t>(offsets_.back()) + 1);
        vertices_.resize(static_cast<std::size_t>(bounds_.back()));
        return false;
    }

    // An empty row or hypergraph takes memory too.
    [[nodiscard]] std::size_t entries() const { return std::max({vertices_.size(), bounds_.size(), offsets_.size()}); }

    nb::tuple release() { return as_arrays(vertices_, bounds_, offsets_); }

private:
    bool append_row(PyObject* row) {
        const std::optional<Objects> members = elements_of(row);
        if (!members) return false;
        std::uint64_t remainders = 0, collisions = 0;  // a bit for each label modulo 64
        for (PyObject* member : *members) {
            const std::int64_t label = label_of(member);
            if (label < 0) return false;
            const std::uint64_t bit = std::uint64_t{1} << (static_cast<std::uint64_t>(label) % 64);
            collisions |= remainders & bit;
            remainders |= bit;
            vertices_.push_back(label);
        }
        if (collisions != 0 && last_row_repeats_vertex()) return false;
        bounds_.push_back(std::ssize(vertices_));
        return true;
    }

    bool last_row_repeats_vertex() {
        sorted_.assign(vertices_.begin() + bounds_.back(), vertices_.end());
        std::ranges::sort(sorted_);
        return std::ranges::adjacent_find(sorted_) != sorted_.end();
    }

    Buffer<std::int64_t> vertices_, bounds_{0}, offsets_{0}, sorted_;
};

}  // namespace

nb::tuple flatten_lists(nb::handle items, std::size_t first, std::size_t max_entries) {
    const Objects all = elements_of(items.ptr()).value_or(Objects());
    require(first <= all.size(), "the first item is out of range");
    Flattener flattener;
    for (PyObject* item : all.subspan(first)) {
        if (!flattener.append_hypergraph(item) || flattener.entries() >= max_entries) break;
    }
    return flattener.release();
}

}  // namespace hyperjax
