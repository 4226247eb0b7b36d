"""Joins the device's sources into a few small modules, since all loaded code lives in the heap.

mpy-cross sees one file at a time. With every file in view, constants become literals, what only
the desktop needs is left out, a folder becomes one module, and private names become short ones.
"""
