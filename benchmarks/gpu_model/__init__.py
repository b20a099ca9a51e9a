"""Run the CUDA kernel's machine code with no GPU, count its instructions, and model a GPU's rate from the counts.

    python -m benchmarks.gpu_model                       the tables of docs/gpu.md
    python -m benchmarks.gpu_model 32 64 --gradient      one case, with the share of each source file

It needs nvcc and nvdisasm. The values and the counts are those of the real machine code. The rates are a model.

    listing.py    compiles the kernel, and reads its instructions
    lanes.py      the registers of a warp, and the syntax of operands
    integers.py, floats.py, memory.py, exchange.py    what each instruction does
    warp.py       branches, barriers and counts
    timing.py     the cycles that one warp takes, from assumed latencies
    gpus.py       the GPUs that are modelled
    kernel.py     runs the launches that the library plans for a hypergraph
    rates.py      from counts and cycles to hypergraphs a second
"""
