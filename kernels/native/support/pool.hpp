// The threads behind a Team. They wait between its rounds of work, so that a round costs a microsecond to start.
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace hyperjax {

// A thread's first exception allocates its thread-local state, and glibc aborts if that fails. So a thread makes that
// state before it works, while there is memory.
void prepare_for_exceptions();

class Pool {
public:
    Pool() = default;
    Pool(const Pool&) = delete;
    Pool& operator=(const Pool&) = delete;
    ~Pool();

    // Calls work(0) here, and meanwhile work(worker) on other threads, with worker < workers. A thread that comes too
    // late is not waited for, so work(0) must do all that is left. Calls `waiting` now and then until they have ended.
    // Neither function may throw.
    void run(std::size_t workers, const std::function<void(std::size_t)>& work, const std::function<void()>& waiting);

private:
    void add_threads(std::size_t workers);
    void serve(std::size_t worker, std::size_t last_round);
    void wake(std::condition_variable& condition);

    const std::function<void(std::size_t)>* work_ = nullptr;
    std::size_t workers_ = 0;
    std::atomic<std::size_t> round_ = 0;    // odd while a thread may join it
    std::atomic<std::size_t> working_ = 0;  // the threads that have joined
    std::atomic<std::size_t> started_ = 0;
    std::atomic<bool> is_closing_ = false;
    bool can_grow_ = true;
    std::mutex mutex_;
    std::condition_variable opened_, ended_;
    std::vector<std::thread> threads_;
};

}  // namespace hyperjax
