"""The finishing filter: a small integer network that takes coding errors out of the planes.

It has the place of a video codec's learned in-loop filter.

It works on cells of 2×2 pixels. It sees each plane's detail in units of the local contrast and
answers in quantiser steps, so one network serves every quality and depth.
"""
