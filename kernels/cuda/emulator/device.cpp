#include "emulator/device.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <utility>
#include <vector>

#include "emulator/threads.hpp"

namespace hyperjax::emulator {
namespace {

constexpr unsigned kLanes = 32;

struct Block;

// What a CUDA thread keeps for itself, beside its indices.
struct Thread {
    Block* block = nullptr;
    unsigned shuffles = 0, votes_seen = 0;
};

thread_local Thread self;

void let_others_run() {
    const Thread saved = self;
    const dim3 thread_index = threadIdx, block_index = blockIdx;
    give_way();
    self = saved;
    threadIdx = thread_index;
    blockIdx = block_index;
}

class Barrier {
public:
    // With relaxed order, ThreadSanitizer does not take this for a fence of other memory.
    void wait(unsigned threads, std::memory_order order) {
        const bool is_relaxed = order == std::memory_order_relaxed;
        const unsigned round = rounds_.load(std::memory_order_relaxed);
        if (arrived_.fetch_add(1, order) + 1 == threads) {
            arrived_.store(0, std::memory_order_relaxed);
            rounds_.fetch_add(1, order);
        }
        while (rounds_.load(is_relaxed ? order : std::memory_order_acquire) == round) let_others_run();
    }

private:
    std::atomic<unsigned> arrived_ = 0, rounds_ = 0;
};

struct Warp {
    Barrier synchronising, shuffling;
    // Shuffles use the two rows in turn, so a quick lane cannot overwrite what a slow one has yet to read.
    std::array<std::array<std::atomic<double>, kLanes>, 2> offers = {};
};

struct Block {
    Block(unsigned count, std::size_t bytes) : threads(count), warps(count / kLanes), shared(bytes) {}

    unsigned threads;
    Barrier barrier;
    std::atomic<unsigned> votes = 0;  // all that were ever cast
    std::vector<Warp> warps;
    std::vector<unsigned char> shared;
};

#ifdef __SANITIZE_THREAD__
constexpr std::memory_order kShuffleOrder = std::memory_order_relaxed;
#else
constexpr std::memory_order kShuffleOrder = std::memory_order_acq_rel;
#endif

// What each lane of this warp offers.
const auto& exchange(double value) {
    Warp& warp = self.block->warps[threadIdx.x / kLanes];
    auto& offers = warp.offers[self.shuffles++ % 2];
    offers[threadIdx.x % kLanes].store(value, std::memory_order_relaxed);
    warp.shuffling.wait(kLanes, kShuffleOrder);
    return offers;
}

void run_thread(Block& own, unsigned rank, unsigned blocks, const std::function<void()>& kernel) {
    self = {.block = &own};
    threadIdx.x = rank;
    gridDim.x = blocks;
    for (blockIdx.x = 0; blockIdx.x < blocks; ++blockIdx.x) {
        if (rank == 0) std::ranges::fill(own.shared, 0xFF);
        sync_block();
        kernel();
        sync_block();
    }
}

}  // namespace

void* shared_memory() { return self.block->shared.data(); }

void sync_block() { self.block->barrier.wait(self.block->threads, std::memory_order_acq_rel); }

void sync_warp() { self.block->warps[threadIdx.x / kLanes].synchronising.wait(kLanes, std::memory_order_acq_rel); }

double shuffle(double value, int distance) {
    return exchange(value)[(threadIdx.x ^ static_cast<unsigned>(distance)) % kLanes].load(std::memory_order_relaxed);
}

bool any_in_warp(bool vote) {
    const auto is_set = [](const std::atomic<double>& offer) { return offer.load(std::memory_order_relaxed) != 0; };
    return std::ranges::any_of(exchange(vote ? 1 : 0), is_set);
}

bool any_in_block(bool vote) {
    if (vote) self.block->votes.fetch_add(1, std::memory_order_relaxed);
    sync_block();
    const unsigned before = std::exchange(self.votes_seen, self.block->votes.load(std::memory_order_relaxed));
    sync_block();
    return self.votes_seen != before;
}

bool run(unsigned blocks, unsigned threads, std::size_t shared_bytes, const std::function<void()>& kernel) {
    Block block(threads, shared_bytes);
    return run_threads(threads, [&](unsigned rank) { run_thread(block, rank, blocks, kernel); });
}

int shared_limit() {
    const char* given = std::getenv("HYPERJAX_EMULATED_SHARED");
    return given == nullptr ? 163 * 1024 : static_cast<int>(std::strtol(given, nullptr, 10));
}

}  // namespace hyperjax::emulator
