#include "support/pool.hpp"

#if __has_include(<sys/resource.h>)
#include <sys/resource.h>
#endif

#ifdef __linux__
#include <pthread.h>
#include <sched.h>
#endif

#include <chrono>
#include <cstdint>
#include <cstdlib>
#include <exception>
#include <memory>

namespace hyperjax {
namespace {

constexpr std::chrono::microseconds kSpinTime{500};  // a thread that sleeps takes a tenth of this to wake
constexpr std::chrono::milliseconds kWaitingPeriod{50};
constexpr std::size_t kMaxRecalled = 3;

// Waits for a short while without sleeping. It yields, so that it takes no time from a thread with work to do.
template <class Condition>
bool spin_until(const Condition& is_met) {
    constexpr int kTriesPerYield = 256;
    const auto start = std::chrono::steady_clock::now();
    while (std::chrono::steady_clock::now() - start < kSpinTime) {
        for (int tries = 0; tries < kTriesPerYield; ++tries) {
            if (is_met()) return true;
        }
        std::this_thread::yield();
    }
    return false;
}

bool is_address_space_limited() {
#ifdef RLIMIT_AS
    rlimit limit = {};
    return getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
#else
    return false;
#endif
}

enum class Cores : std::uint8_t { kOthers, kAll, kOwn };

// Says where a thread may run, among the caller's cores. The thread must not have ended. Failure only costs time.
void place([[maybe_unused]] std::thread& thread, [[maybe_unused]] Cores where) {
#ifdef __linux__
    cpu_set_t cores;
    const int own_core = sched_getcpu();
    if (own_core < 0 || sched_getaffinity(0, sizeof cores, &cores) != 0 || CPU_COUNT(&cores) < 2) return;
    if (where == Cores::kOthers) CPU_CLR(static_cast<std::size_t>(own_core), &cores);
    if (where == Cores::kOwn) {
        CPU_ZERO(&cores);
        CPU_SET(static_cast<std::size_t>(own_core), &cores);
    }
    pthread_setaffinity_np(thread.native_handle(), sizeof cores, &cores);
#endif
}

// By malloc, since even the operator new that returns null throws inside.
bool has_spare_memory() {
    constexpr std::size_t kSpareBytes = std::size_t{1} << 15;
    // NOLINTNEXTLINE(cppcoreguidelines-no-malloc): it is owned at once
    const std::unique_ptr<void, decltype(&std::free)> spare(std::malloc(kSpareBytes), &std::free);
    const void* volatile address = spare.get();  // or else the compiler drops the allocation
    return address != nullptr;
}

}  // namespace

void prepare_for_exceptions() { [[maybe_unused]] const volatile int count = std::uncaught_exceptions(); }

Pool::~Pool() {
    // A thread whose core is busy with other work would keep the caller waiting, so it ends on the caller's core. Among
    // many threads, that would cost more than it saves.
    for (std::thread& thread : threads_) place(thread, threads_.size() <= kMaxRecalled ? Cores::kOwn : Cores::kAll);
    is_closing_ = true;
    wake(opened_);
    for (std::thread& thread : threads_) thread.join();
}

void Pool::run(std::size_t workers, const std::function<void(std::size_t)>& work,
               const std::function<void()>& waiting) {
    add_threads(workers);
    work_ = &work;
    workers_ = workers;
    ++round_;
    wake(opened_);
    work(0);
    ++round_;
    const auto have_ended = [this] { return working_ == 0; };
    if (spin_until(have_ended)) return;
    for (std::thread& thread : threads_) place(thread, Cores::kAll);  // one that has lost its core may have this one
    while (true) {
        std::unique_lock lock(mutex_);
        if (ended_.wait_for(lock, kWaitingPeriod, have_ended)) break;
        lock.unlock();
        waiting();
    }
    for (std::thread& thread : threads_) place(thread, Cores::kOthers);
}

void Pool::add_threads(std::size_t workers) {
    if (!can_grow_ || threads_.size() + 1 >= workers) return;
    // Under a limit, no other thread may take the last memory while a new one prepares itself.
    const bool must_wait = is_address_space_limited();
    try {
        while (threads_.size() + 1 < workers) {
            // Linux may start it on this core, and leave it waiting there for milliseconds while others are idle.
            place(threads_.emplace_back(&Pool::serve, this, threads_.size() + 1, round_.load()), Cores::kOthers);
            while (must_wait && started_ < threads_.size()) std::this_thread::yield();
        }
    } catch (const std::exception&) {
        can_grow_ = false;  // the system gives no more threads, and fewer do the same work
    }
}

void Pool::serve(std::size_t worker, std::size_t last_round) {
    const bool can_work = has_spare_memory();
    if (can_work) prepare_for_exceptions();
    ++started_;

    std::size_t round = last_round;
    const auto is_called = [&] {
        round = round_;
        return is_closing_ || (can_work && round != last_round && round % 2 == 1);
    };
    while (true) {
        if (!spin_until(is_called)) {
            std::unique_lock lock(mutex_);
            opened_.wait(lock, is_called);
        }
        if (is_closing_) return;
        last_round = round;
        ++working_;
        if (round_ == round && worker < workers_) (*work_)(worker);  // the round may have ended meanwhile
        if (--working_ == 0) wake(ended_);
    }
}

// The lock orders this after a sleeper's last look at its condition.
void Pool::wake(std::condition_variable& condition) {
    const std::scoped_lock lock(mutex_);
    condition.notify_all();
}

}  // namespace hyperjax
