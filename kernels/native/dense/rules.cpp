#include "dense/rules.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace hyperjax {
namespace {

constexpr double kLeastGram = 1e-24;
constexpr double kTop = 0x1p40;  // above any Gershgorin bound of a scaled block

Buffer<double> make_rule(Integrand integrand, int low, int high) {
    const Grid<double> grid(integrand, low * std::numbers::ln2, high * std::numbers::ln2, kNodeStep);
    const auto count = static_cast<std::size_t>(grid.size());
    Buffer<double> rule(3 * count);
    for (std::size_t index = 0; index < count; ++index) {
        const Node<double> node = grid[static_cast<int>(index)];
        rule[index] = node.t;
        rule[count + index] = node.z_weight;
        rule[2 * count + index] = node.t_weight;
    }
    return rule;
}

}  // namespace

RuleView Rules::covering(Integrand integrand, double least, double top) {
    // fmin and fmax also bring a NaN into range, so no input can ask for an endless rule.
    least = integrand == Integrand::kLaplacianTraces ? kLeastLaplacian : std::fmin(std::fmax(least, kLeastGram), 1.0);
    const int low = std::ilogb(least);
    const int high = std::ilogb(std::fmin(std::fmax(top, 1.0), kTop)) + 1;
    Buffer<double>& rule = known_[{integrand, low, high}];
    if (rule.empty()) rule = make_rule(integrand, low, high);
    const std::size_t count = rule.size() / 3;
    return {.count = count, .nodes = rule.data(), .z_weights = &rule[count], .t_weights = &rule[2 * count]};
}

}  // namespace hyperjax
