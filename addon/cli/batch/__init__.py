"""`surefoot batch`: each clip of a folder in a Blender process of its own, here or on a Dask cluster."""
