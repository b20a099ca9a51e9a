#include "structure/numbering.hpp"

#include <algorithm>
#include <bit>

#include "structure/grouping.hpp"
#include "support/bits.hpp"

namespace hyperjax {
namespace {

constexpr std::size_t kSpanSlack = 2;     // unused labels pass as isolated vertices, up to so many for each entry
constexpr std::size_t kMarkedSlack = 64;  // and up to so many, each possible label has a bit
constexpr std::size_t kMaxMarkedSpan = std::size_t{1} << 24;
constexpr std::size_t kKeptSlots = std::size_t{1} << 20;
constexpr std::size_t kWord = 64;

}  // namespace

std::size_t VertexNumberer::number(Labels labels, Team& team, std::span<Index> vertices) {
    const std::size_t count = labels.size();
    if (count == 0) return 0;
    const Span span = span_of(labels, team);
    if (span.last < std::min<std::uint64_t>(kSpanSlack * count, kNone - 1))
        return number_by_offset(labels, span, team, vertices);
    if (span.last < std::min(kMarkedSlack * count, kMaxMarkedSpan))
        return number_by_marks(labels, span, team, vertices);
    return number_by_table(labels, team, vertices);
}

VertexNumberer::Span VertexNumberer::span_of(Labels labels, Team& team) {
    extremes_.resize(2 * ((labels.size() + Team::kStrip - 1) / Team::kStrip));
    team.each_strip(labels.size(), [&](std::size_t begin, std::size_t end) {
        // Each pair of labels is ordered first, which halves the chains of comparisons.
        std::int64_t low = labels[end - 1];
        std::int64_t high = low;
        for (std::size_t i = begin; i + 1 < end; i += 2) {
            const std::int64_t one = labels[i], other = labels[i + 1];
            const std::int64_t lesser = std::min(one, other), greater = std::max(one, other);
            low = std::min(low, lesser);
            high = std::max(high, greater);
        }
        extremes_[2 * (begin / Team::kStrip)] = low;
        extremes_[2 * (begin / Team::kStrip) + 1] = high;
    });
    const auto low = static_cast<std::uint64_t>(std::ranges::min(extremes_));
    return {.low = low, .last = static_cast<std::uint64_t>(std::ranges::max(extremes_)) - low};
}

// Labels that lie close together are numbered from the least.
std::size_t VertexNumberer::number_by_offset(Labels labels, Span span, Team& team, std::span<Index> vertices) {
    team.each_strip(
        labels.size(), [&, low = span.low, last = static_cast<Index>(span.last)](std::size_t begin, std::size_t end) {
            for (std::size_t i = begin; i < end; ++i) {
                // The bound matters only if another thread writes to the caller's array meanwhile.
                vertices[i] = std::min(static_cast<Index>(static_cast<std::uint64_t>(labels[i]) - low), last);
            }
        });
    return span.last + 1;
}

// Labels that lie further apart are marked in a row of bits, and numbered by the marks before theirs.
std::size_t VertexNumberer::number_by_marks(Labels labels, Span span, Team& team, std::span<Index> vertices) {
    number_by_offset(labels, span, team, vertices);
    seen_.assign(span.last / kWord + 1, 0);
    team.in_order(vertices.size(), [marks = seen_.data(), offsets = vertices.data()](std::size_t i) {
        marks[offsets[i] / kWord] |= std::uint64_t{1} << (offsets[i] % kWord);
    });
    slots_.resize(seen_.size());
    std::ranges::transform(seen_, slots_.begin(), count_bits);
    const std::size_t n = counts_to_starts(slots_);
    team.each_strip(vertices.size(), [&](std::size_t begin, std::size_t end) {
        for (Index& vertex : vertices.subspan(begin, end - begin)) {
            const std::uint64_t earlier = seen_[vertex / kWord] & ((std::uint64_t{1} << (vertex % kWord)) - 1);
            vertex = slots_[vertex / kWord] + count_bits(earlier);
        }
    });
    return n;
}

// Any labels are numbered in order of appearance.
std::size_t VertexNumberer::number_by_table(Labels labels, Team& team, std::span<Index> vertices) {
    const std::size_t mask = std::bit_ceil(labels.size() + labels.size() / 2 + 1) - 1;
    const auto home = [&](std::size_t i) { return scramble(static_cast<std::uint64_t>(labels[i])) & mask; };
    constexpr std::size_t kAhead = 16;
    slots_.assign(mask + 1, kNone);
    labels_.clear();
    team.in_order(labels.size(), [&](std::size_t i) {
        if (i + kAhead < labels.size()) __builtin_prefetch(&slots_[home(i + kAhead)]);
        const std::int64_t label = labels[i];
        std::size_t slot = home(i);
        while (slots_[slot] != kNone && labels_[slots_[slot]] != label) slot = (slot + 1) & mask;
        if (slots_[slot] == kNone) {
            slots_[slot] = static_cast<Index>(labels_.size());
            labels_.push_back(label);
        }
        vertices[i] = slots_[slot];
    });
    const std::size_t n = labels_.size();
    if (slots_.size() > kKeptSlots) {  // a huge job needs the room for its faces
        slots_ = Buffer<Index>();
        labels_ = Buffer<std::int64_t>();
    }
    return n;
}

}  // namespace hyperjax
