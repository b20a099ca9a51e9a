// Counting bits. The baseline of x86 has no instruction for std::popcount, which then calls a library function.
#pragma once

#include <cstdint>

namespace hyperjax {

inline std::uint32_t count_bits(std::uint64_t word) {
    word -= (word >> 1U) & 0x5555555555555555U;
    word = (word & 0x3333333333333333U) + ((word >> 2U) & 0x3333333333333333U);
    word = (word + (word >> 4U)) & 0x0F0F0F0F0F0F0F0FU;
    return static_cast<std::uint32_t>(word * 0x0101010101010101U >> 56U);
}

}  // namespace hyperjax
