// How the threads of a block run on a CPU.
#pragma once

#include <functional>

namespace hyperjax::emulator {

// Runs work(rank) for each rank, side by side. False if the system cannot give the threads.
bool run_threads(unsigned count, const std::function<void(unsigned)>& work);

// Lets the others run. On return, the thread-local variables may hold another rank's values.
void give_way();

}  // namespace hyperjax::emulator
