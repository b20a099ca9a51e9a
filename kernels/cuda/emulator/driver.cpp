// Runs the emulated kernel as a program of its own, for the sanitizers.
//
// Standard input has the int32 numbers rows, items, k and whether derivatives are wanted; then int64 labels, float64
// weights and int32 offsets. Standard output gets the float64 entropies and derivatives.
#include <cstddef>
#include <cstdint>
#include <iostream>
#include <vector>

#include "problem.hpp"

namespace {

template <class T>
std::vector<T> take(std::size_t count) {
    std::vector<T> values(count);
    std::cin.read(reinterpret_cast<char*>(values.data()), static_cast<std::streamsize>(count * sizeof(T)));
    return values;
}

void give(const std::vector<double>& values) {
    std::cout.write(reinterpret_cast<const char*>(values.data()),
                    static_cast<std::streamsize>(values.size() * sizeof(double)));
}

}  // namespace

int main() {
    const auto header = take<std::uint32_t>(4);
    const std::size_t rows = header[0], items = header[1], k = header[2];
    const bool wants_derivatives = header[3] != 0;
    const auto labels = take<std::int64_t>(rows * k);
    const auto weights = take<double>(rows);
    const auto offsets = take<std::int32_t>(items + 1);
    if (!std::cin || k < 2) return 2;
    std::vector<double> entropies(items), derivatives(wants_derivatives ? rows : 0);
    std::vector<hyperjax::gpu::Facts> facts(items);
    const char* failure = hyperjax::gpu::launch({.labels = labels.data(),
                                                 .label_bytes = sizeof(std::int64_t),
                                                 .weights = weights.data(),
                                                 .weight_bytes = sizeof(double),
                                                 .offsets = offsets.data(),
                                                 .rows = static_cast<std::int32_t>(rows),
                                                 .items = static_cast<std::int32_t>(items),
                                                 .k = static_cast<std::int32_t>(k),
                                                 .zero_is_padding = !wants_derivatives,
                                                 .real_bytes = sizeof(double),
                                                 .entropies = entropies.data(),
                                                 .derivatives = wants_derivatives ? derivatives.data() : nullptr,
                                                 .facts = facts.data()},
                                                nullptr);
    give(entropies);
    give(derivatives);
    return failure == nullptr ? 0 : 1;
}
