"""What ``hyperjax.torch`` is made of. Only that module imports these, since most of them import PyTorch.

``terms`` turns PyTorch's and PyG's layouts into weighted rows, ``forward`` scores them, ``chain_rule`` is the backward
pass, and ``autograd`` joins the two passes. ``vmap`` makes one batch of many samples.
"""
