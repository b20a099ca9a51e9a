#include "dense/rules.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace hyperjax {
namespace {

constexpr double kMaxStep = 0.55;  // the rule's relative error is about 20 exp(-2π² / step)
constexpr double kMargin = 3;      // in ln t, between the spectrum and the point where the nodes begin to spread out
// Smaller eigenvalues fall among the sparse nodes of the tail, and weigh too little for that to show.
constexpr double kLeastLaplacian = 4e-10;
constexpr double kLeastGram = 1e-24;
constexpr double kTop = 0x1p40;  // above any Gershgorin bound of a scaled block

// The grid length of a tail, over which ln t runs tail + 2 exp(tail / 2), for an integrand that falls as t^power.
constexpr double kTailForThreeHalves = 4;
constexpr double kTailForOne = 5.25;
constexpr double kTailForHalf = 6.5;

Buffer<double> make_rule(Integrand integrand, int low, int high) {
    const bool laplacian = integrand == Integrand::kLaplacianTraces;
    const bool logs = integrand == Integrand::kGramLogDeterminants;
    const double upper_tail = laplacian ? kTailForOne : kTailForThreeHalves;
    const double lower_tail = logs ? kTailForHalf : upper_tail;
    const double left = low * std::numbers::ln2 - kMargin;
    const double right = high * std::numbers::ln2 + kMargin;
    const double length = right - left + lower_tail + upper_tail;
    const std::size_t count = kNodeStep * static_cast<std::size_t>(std::ceil(length / (kMaxStep * kNodeStep)));
    const double step = length / static_cast<double>(count);

    Buffer<double> rule(3 * count);
    for (std::size_t node = 0; node < count; ++node) {
        const double s = left - lower_tail + step * (static_cast<double>(node) + 0.5);
        const double rise = std::exp((s - right) / 2);
        const double fall = std::exp((left - s) / 2);
        const double u = s + 2 * (rise - fall);
        const double t = std::exp(u);
        const double dt = t * (1 + rise + fall) * step;
        double z_weight = -std::sqrt(t) * dt * std::numbers::inv_pi;
        double t_weight = z_weight * u / 2;
        if (laplacian) {
            z_weight = 0;
            t_weight = t * dt;
        } else if (logs) {
            z_weight /= -2 * t;
            t_weight = z_weight * (1 + u / 2);
        }
        rule[node] = t;
        rule[count + node] = z_weight;
        rule[2 * count + node] = t_weight;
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
