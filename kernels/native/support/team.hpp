// The threads of one call. They start and end with it, so a fork or an idle process has none.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <functional>
#include <optional>
#include <thread>

#include "support/pool.hpp"

namespace hyperjax {

// Results never depend on a team's size: tasks are cut by the input alone, and each has its own output.
class Team {
public:
    // Runs on the calling thread, some tens of times a second, with the steps done since the last call.
    // It cancels the work by throwing.
    using Poll = std::function<void(std::size_t)>;

    explicit Team(std::size_t size, Poll poll = {});
    // For the inside of a task, or a part of the work that has room for fewer threads. It stops when its parent does.
    explicit Team(Team* parent, std::size_t size = 1);

    [[nodiscard]] std::size_t size() const { return size_; }

    // Throws if the work has been cancelled. Long loops call this often.
    void check();
    void advance(std::size_t steps) { root_->steps_ += steps; }

    // Calls work(task, worker) for each task, with worker < size(). The first exception is passed on.
    template <class Work>
    void run(std::size_t tasks, const Work& work) {
        if (tasks > 1 && size_ > 1) {
            run_on_threads(tasks, work);
            return;
        }
        for (std::size_t task = 0; task < tasks; ++task) {
            if (task > 0) check();
            work(task, 0);
        }
    }

    // Calls work(begin, end) for strips that cover [0, count), side by side.
    template <class Work>
    void each_strip(std::size_t count, const Work& work) {
        run((count + kStrip - 1) / kStrip, [&](std::size_t strip, std::size_t /*worker*/) {
            work(strip * kStrip, std::min(count, (strip + 1) * kStrip));
        });
    }

    // Calls work(i) for each i in [0, count), in order, on this thread.
    template <class Work>
    void in_order(std::size_t count, const Work& work) {
        for (std::size_t begin = 0; begin < count; begin += kStrip) {
            if (begin > 0) check();
            const std::size_t end = std::min(count, begin + kStrip);
            for (std::size_t i = begin; i < end; ++i) work(i);
        }
    }

    static constexpr int kMaxSize = 4096;
    static constexpr std::size_t kStrip = std::size_t{1} << 15;

private:
    void run_on_threads(std::size_t tasks, const std::function<void(std::size_t, std::size_t)>& work);

    std::size_t size_ = 1;
    Team* root_ = this;
    Poll poll_;
    std::thread::id caller_ = std::this_thread::get_id();
    std::chrono::steady_clock::time_point polled_ = std::chrono::steady_clock::now();
    std::atomic<bool> stopped_ = false, is_busy_ = false;
    std::atomic<std::size_t> steps_ = 0;
    std::optional<Pool> pool_;
};

// Tells a team's caller how far a piece of work has come. The whole piece is worth so many steps.
struct Progress {
    Team* team = nullptr;
    double steps = 0;

    void add(double share) const {
        if (team != nullptr) team->advance(static_cast<std::size_t>(share * steps));
    }
};

}  // namespace hyperjax
