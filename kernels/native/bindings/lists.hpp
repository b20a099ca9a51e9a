// From Python's nested lists to flat arrays. In Python that would take longer than the entropies of small hypergraphs.
#pragma once

#include <nanobind/nanobind.h>

#include <cstddef>

namespace hyperjax {

// (vertices, bounds of the rows, offsets) of the hypergraphs from items[first] on. It stops once it has `max_entries`,
// and before an item that is not a list of lists of distinct integers from 0 up. A tuple does as well as a list.
nanobind::tuple flatten_lists(nanobind::handle items, std::size_t first, std::size_t max_entries);

}  // namespace hyperjax
