#include "support/team.hpp"

#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <utility>
#include <vector>

namespace hyperjax {
namespace {

constexpr std::chrono::milliseconds kPollPeriod{50};

// Unwinds a thread after another one has failed. It never leaves run_on_threads.
struct Stopped : std::exception {};

}  // namespace

Team::Team(std::size_t size, Poll poll) : size_(std::max<std::size_t>(size, 1)), poll_(std::move(poll)) {}

Team::Team(Team* parent, std::size_t size) : size_(std::max<std::size_t>(size, 1)), root_(parent->root_) {}

void Team::check() {
    Team& root = *root_;
    if (root.stopped_) throw Stopped();
    if (!root.poll_ || std::this_thread::get_id() != root.caller_) return;
    const auto now = std::chrono::steady_clock::now();
    if (now - root.polled_ < kPollPeriod) return;
    root.polled_ = now;
    root.poll_(root.steps_.exchange(0));
}

void Team::run_on_threads(std::size_t tasks, const std::function<void(std::size_t, std::size_t)>& work) {
    std::atomic<std::size_t> next = 0;
    std::mutex mutex;
    std::condition_variable ended;
    std::size_t finished = 0;
    std::exception_ptr failure;

    const auto guarded = [&](const auto& action) {
        try {
            action();
        } catch (...) {
            const std::scoped_lock lock(mutex);
            if (!failure) failure = std::current_exception();
            root_->stopped_ = true;
        }
    };
    const auto take_tasks = [&](std::size_t worker) {
        guarded([&] {
            for (std::size_t task = next++; task < tasks; task = next++) {
                check();
                work(task, worker);
            }
        });
    };

    std::vector<std::thread> threads;
    guarded([&] {
        for (std::size_t worker = 1; worker < std::min(size_, tasks); ++worker) {
            try {
                threads.emplace_back([&, worker] {
                    take_tasks(worker);
                    const std::scoped_lock lock(mutex);
                    ++finished;
                    ended.notify_one();
                });
            } catch (const std::system_error&) {
                break;  // the system gives no more threads, and fewer do the same work
            }
        }
    });
    take_tasks(0);
    const auto all_ended = [&] {
        std::unique_lock lock(mutex);
        return ended.wait_for(lock, kPollPeriod, [&] { return finished == threads.size(); });
    };
    while (!all_ended()) guarded([&] { check(); });
    for (auto& thread : threads) thread.join();
    if (failure) std::rethrow_exception(failure);
}

}  // namespace hyperjax
