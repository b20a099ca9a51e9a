#include "emulator/device.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <exception>
#include <thread>
#include <vector>

namespace hyperjax::emulator {
namespace {

constexpr unsigned kLanes = 32;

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
        while (rounds_.load(is_relaxed ? order : std::memory_order_acquire) == round) std::this_thread::yield();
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
    std::vector<Warp> warps;
    std::vector<unsigned char> shared;
};

thread_local Block* block = nullptr;
thread_local unsigned shuffles = 0;

#ifdef __SANITIZE_THREAD__
constexpr std::memory_order kShuffleOrder = std::memory_order_relaxed;
#else
constexpr std::memory_order kShuffleOrder = std::memory_order_acq_rel;
#endif

void run_thread(Block& own, unsigned rank, unsigned blocks, const std::function<void()>& kernel) {
    block = &own;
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

void* shared_memory() { return block->shared.data(); }

void sync_block() { block->barrier.wait(block->threads, std::memory_order_acq_rel); }

void sync_warp() { block->warps[threadIdx.x / kLanes].synchronising.wait(kLanes, std::memory_order_acq_rel); }

double shuffle(double value, int distance) {
    Warp& warp = block->warps[threadIdx.x / kLanes];
    auto& offers = warp.offers[shuffles++ % 2];
    offers[threadIdx.x % kLanes].store(value, std::memory_order_relaxed);
    warp.shuffling.wait(kLanes, kShuffleOrder);
    return offers[(threadIdx.x ^ static_cast<unsigned>(distance)) % kLanes].load(std::memory_order_relaxed);
}

bool run(unsigned blocks, unsigned threads, std::size_t shared_bytes, const std::function<void()>& kernel) {
    enum class Start : std::uint8_t { kWaiting, kGo, kGivenUp };
    Block own(threads, shared_bytes);
    std::atomic<Start> start = Start::kWaiting;
    std::vector<std::thread> crew;
    try {
        for (unsigned rank = 0; rank < threads; ++rank) {
            crew.emplace_back([&, rank] {
                start.wait(Start::kWaiting);
                if (start == Start::kGo) run_thread(own, rank, blocks, kernel);
            });
        }
        start = Start::kGo;
    } catch (const std::exception&) {
        start = Start::kGivenUp;
    }
    start.notify_all();
    for (std::thread& thread : crew) thread.join();
    return start == Start::kGo;
}

int shared_limit() {
    const char* given = std::getenv("HYPERJAX_EMULATED_SHARED");
    return given == nullptr ? 163 * 1024 : static_cast<int>(std::strtol(given, nullptr, 10));
}

}  // namespace hyperjax::emulator
