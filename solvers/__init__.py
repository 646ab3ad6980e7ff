"""Everything that turns a Job into a Result. Never imports bpy."""

from . import cpp_runtime

cpp_runtime.load()  # before numpy, in the worker and in Rectify's helpers
