"""Everything that turns a Job into a Result. Never imports bpy."""
