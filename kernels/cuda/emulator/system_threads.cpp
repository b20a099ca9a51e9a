// Each CUDA thread is a thread of the system, so the sanitizers see what a GPU would do.
#include <atomic>
#include <cstdint>
#include <exception>
#include <thread>
#include <vector>

#include "emulator/threads.hpp"

namespace hyperjax::emulator {

bool run_threads(unsigned count, const std::function<void(unsigned)>& work) {
    enum class Start : std::uint8_t { kWaiting, kGo, kGivenUp };
    std::atomic<Start> start = Start::kWaiting;
    std::vector<std::thread> crew;
    try {
        for (unsigned rank = 0; rank < count; ++rank) {
            crew.emplace_back([&, rank] {
                start.wait(Start::kWaiting);
                if (start == Start::kGo) work(rank);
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

void give_way() { std::this_thread::yield(); }

}  // namespace hyperjax::emulator
