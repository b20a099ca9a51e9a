// The CUDA threads take turns on one thread of the system. A barrier then costs no scheduling, however busy the
// machine is.
#include <ucontext.h>

#include <cstddef>
#include <new>
#include <vector>

#include "emulator/threads.hpp"

namespace hyperjax::emulator {
namespace {

constexpr std::size_t kStackBytes = std::size_t{1} << 16U;

struct Fiber {
    ucontext_t context = {};
    std::vector<char> stack = std::vector<char>(kStackBytes);
    bool has_ended = false;
};

struct Scheduler {
    const std::function<void(unsigned)>* work = nullptr;
    std::vector<Fiber> fibers;
    ucontext_t context = {};
    unsigned running = 0;
};

thread_local Scheduler* scheduler = nullptr;

void run_fiber() {
    const unsigned rank = scheduler->running;
    (*scheduler->work)(rank);
    scheduler->fibers[rank].has_ended = true;
}

}  // namespace

bool run_threads(unsigned count, const std::function<void(unsigned)>& work) {
    Scheduler turns;
    turns.work = &work;
    try {
        turns.fibers.resize(count);
    } catch (const std::bad_alloc&) {
        return false;
    }
    for (Fiber& fiber : turns.fibers) {
        if (getcontext(&fiber.context) != 0) return false;
        fiber.context.uc_stack.ss_sp = fiber.stack.data();
        fiber.context.uc_stack.ss_size = fiber.stack.size();
        fiber.context.uc_link = &turns.context;
        makecontext(&fiber.context, run_fiber, 0);
    }
    scheduler = &turns;
    for (unsigned ended = 0; ended < count; turns.running = (turns.running + 1) % count) {
        Fiber& fiber = turns.fibers[turns.running];
        if (fiber.has_ended) continue;
        swapcontext(&turns.context, &fiber.context);
        if (fiber.has_ended) ++ended;
    }
    scheduler = nullptr;
    return true;
}

void give_way() { swapcontext(&scheduler->fibers[scheduler->running].context, &scheduler->context); }

}  // namespace hyperjax::emulator
