"""Readers and writers. Each format has a module, which turns bytes into records or back."""
