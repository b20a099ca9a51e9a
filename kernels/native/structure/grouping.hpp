// Finds equal items by their hashes, and verifies every match.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// Every output bit depends on every input bit. The hash of a set is the sum of its members' scrambles.
inline std::uint64_t scramble(std::uint64_t word) {
    constexpr std::uint64_t kOdd = 0x9E3779B97F4A7C15;  // 2^64 over the golden ratio
    word = (word + kOdd) * kOdd;
    word = (word ^ (word >> 32U)) * kOdd;
    return word ^ (word >> 29U);
}

// Sets of two or more equal items, each ascending. Set g is members[bounds[g]:bounds[g + 1]].
struct Groups {
    Buffer<Index> members;
    Buffer<Index> bounds{0};

    [[nodiscard]] std::size_t size() const { return bounds.size() - 1; }
    std::span<const Index> operator[](std::size_t group) const {
        return {members.data() + bounds[group], members.data() + bounds[group + 1]};
    }
    void clear() {
        members.clear();
        bounds.resize(1);
    }
};

// Keeps its memory between calls. A word holds the high half of an item's hash above the item's number.
class Grouper {
public:
    // hashes(row, sink) calls sink(hash) for the items row * width, row * width + 1, ... in turn.
    template <class Hashes, class Equal>
    const Groups& find(std::size_t rows, std::size_t width, const Hashes& hashes, const Equal& equal, Team& team) {
        const auto each_word = [&](std::size_t begin, std::size_t end, const auto& sink) {
            std::uint64_t item = begin * width;
            for (std::size_t row = begin; row < end; ++row) {
                hashes(row, [&](std::uint64_t hash) { sink(hash, (hash & kHighHalf) | item++); });
            }
        };
        const std::size_t items = rows * width;
        groups_.clear();
        tables_.resize(team.size());
        if (items > kMaxStoredItems) return match_in_parts(rows, items, each_word, equal, team);

        stored_.resize(items);
        const std::size_t strips = items / Team::kStrip + 1;
        team.run(strips, [&](std::size_t strip, std::size_t /*worker*/) {
            std::uint64_t* out = stored_.data() + rows * strip / strips * width;
            each_word(rows * strip / strips, rows * (strip + 1) / strips,
                      [&](std::uint64_t /*hash*/, std::uint64_t word) { *out++ = word; });
        });
        if (stored_.size() <= 2 * kPartItems) {
            tables_[0].match(stored_, equal, groups_, team);
            return groups_;
        }
        // A table's slots use the low bits of a word's high half, so the parts use its highest.
        const auto each_stored = [&](std::size_t begin, std::size_t end, const auto& sink) {
            for (std::size_t i = begin; i < end; ++i) sink(stored_[i] >> 56U, stored_[i]);
        };
        return match_in_parts(items, items, each_stored, equal, team);
    }

    // Makes room for a larger call that will follow, so that its pages are faulted in once.
    void reserve(std::size_t items) { (items > kMaxStoredItems ? words_ : stored_).reserve(items); }

    // Frees the words of a huge job, which are its largest array.
    void trim() {
        if (words_.capacity() > kMaxParts * kRunItems) words_ = Buffer<std::uint64_t>();
    }

private:
    static constexpr std::uint64_t kHighHalf = ~std::uint64_t{0} << 32U;
    static constexpr std::size_t kPartItems = std::size_t{1} << 14;
    static constexpr std::size_t kMaxParts = 2048;  // more streams than this no longer fit the cache
    static constexpr std::size_t kRunItems = 512;   // a strip's share of a part, at the least
    static constexpr std::size_t kMaxStrips = 256;
    static constexpr std::size_t kAhead = 8;  // words between a prefetch and its use

    static constexpr std::size_t kMaxStoredItems = std::size_t{1} << 19;  // more are hashed twice, to spare memory

    // Deals the words into parts by the low bits of their hashes, so that each table stays in the cache.
    template <class EachWord, class Equal>
    const Groups& match_in_parts(std::size_t rows, std::size_t items, const EachWord& each_word, const Equal& equal,
                                 Team& team) {
        words_.clear();
        words_.resize(items);
        const std::size_t parts = std::min(std::bit_ceil(items / kPartItems), kMaxParts);
        const std::size_t strips = std::clamp<std::size_t>(items / (parts * kRunItems), 2, kMaxStrips);
        Buffer<Index> places(parts * strips + 1, 0);
        const auto deal = [&](const auto& sink) {
            team.run(strips, [&](std::size_t strip, std::size_t /*worker*/) {
                Buffer<Index> own(parts);
                for (std::size_t part = 0; part < parts; ++part) own[part] = places[part * strips + strip];
                each_word(rows * strip / strips, rows * (strip + 1) / strips,
                          [&](std::uint64_t hash, std::uint64_t word) { sink(own[hash & (parts - 1)]++, word); });
                for (std::size_t part = 0; part < parts; ++part) places[part * strips + strip] = own[part];
            });
        };
        deal([](Index /*place*/, std::uint64_t /*word*/) {});
        counts_to_starts(places);
        deal([out = words_.data()](Index place, std::uint64_t word) { out[place] = word; });

        std::vector<Groups> found(parts);
        team.run(parts, [&](std::size_t part, std::size_t worker) {
            const Index begin = part == 0 ? 0 : places[part * strips - 1];
            const Index end = places[(part + 1) * strips - 1];
            tables_[worker].match({words_.data() + begin, words_.data() + end}, equal, found[part], team);
        });
        join(found, items, team);
        return groups_;
    }

    // Joins the parts' groups, roughly in the order of their first members, so that later steps keep the input's
    // locality.
    void join(const std::vector<Groups>& parts, std::size_t items, Team& team);

    class Table {
    public:
        template <class Equal>
        void match(std::span<std::uint64_t> words, const Equal& equal, Groups& out, Team& team) {
            words = sift(words);
            // A sparse table spares mispredicted branches, while it fits the cache.
            const std::size_t mask = std::bit_ceil(words.size() * (words.size() > 2 * kPartItems ? 2 : 4)) - 1;
            slots_.assign(mask + 1, kNone);
            repeats_.clear();
            const std::size_t prefetched = words.size() > 2 * kPartItems ? words.size() - 2 * kAhead : 0;
            team.in_order(words.size(), [&](std::size_t place) {
                if (place < prefetched) {
                    __builtin_prefetch(&slots_[(words[place + 2 * kAhead] >> 32U) & mask]);
                    const std::size_t rival = slots_[(words[place + kAhead] >> 32U) & mask];
                    __builtin_prefetch(&words[std::min(rival, place)]);
                }
                const std::uint64_t word = words[place];
                std::size_t slot = (word >> 32U) & mask;
                for (; slots_[slot] != kNone; slot = (slot + 1) & mask) {
                    const std::uint64_t other = words[slots_[slot]];
                    if (((word ^ other) & kHighHalf) == 0 &&
                        equal(static_cast<Index>(other), static_cast<Index>(word))) {
                        repeats_.push_back({.first = slots_[slot], .item = static_cast<Index>(word)});
                        return;
                    }
                }
                slots_[slot] = static_cast<Index>(place);
            });
            collect(words, out);
        }

    private:
        struct Repeat {
            Index first;  // the place of the word that it repeats
            Index item;
        };

        // Drops most of the words that have no equal, with no branch to mispredict.
        std::span<std::uint64_t> sift(std::span<std::uint64_t> words);

        void collect(std::span<const std::uint64_t> words, Groups& out) {
            // The slots are free now: they count each group's repeats, and then say where its next one goes.
            for (const Repeat& repeat : repeats_) slots_[repeat.first] = 0;
            firsts_.clear();
            for (const Repeat& repeat : repeats_) {
                if (slots_[repeat.first]++ == 0) firsts_.push_back(repeat.first);
            }
            out.members.resize(repeats_.size() + firsts_.size());
            for (const Index first : firsts_) {
                const Index start = out.bounds.back();
                out.members[start] = static_cast<Index>(words[first]);
                out.bounds.push_back(start + 1 + slots_[first]);
                slots_[first] = start + 1;
            }
            for (const Repeat& repeat : repeats_) out.members[slots_[repeat.first]++] = repeat.item;
        }

        Buffer<std::uint8_t> sieve_;
        Buffer<Index> slots_, firsts_;
        Buffer<Repeat> repeats_;
    };

    Buffer<std::uint64_t> words_, stored_;
    std::vector<Table> tables_;
    Groups groups_;
};

}  // namespace hyperjax
