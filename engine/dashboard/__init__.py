"""The pages' doors into the engine, one for each feature.

A door only lists what its pages may use. It is not part of the public API, and changes with them.
"""
