#include "support/team.hpp"

#include <exception>
#include <mutex>
#include <utility>

namespace hyperjax {
namespace {

constexpr std::chrono::milliseconds kPollPeriod{50};

// Unwinds a thread after another one has failed. It never leaves run_on_threads.
struct Stopped : std::exception {};

}  // namespace

Team::Team(std::size_t size, Poll poll) : size_(std::max<std::size_t>(size, 1)), poll_(std::move(poll)) {
    prepare_for_exceptions();
}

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
    const std::function<void(std::size_t)> each_worker = take_tasks;
    const std::function<void()> while_waiting = [&] { guarded([&] { check(); }); };

    if (root_->is_busy_.exchange(true)) {  // this is inside a task, so the other threads have their own
        take_tasks(0);
    } else {
        if (!root_->pool_) root_->pool_.emplace();
        root_->pool_->run(std::min(size_, tasks), each_worker, while_waiting);
        root_->is_busy_ = false;
    }
    if (failure) std::rethrow_exception(failure);
}

}  // namespace hyperjax
