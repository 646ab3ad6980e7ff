"""pybullet as it is built for macOS, where one call takes far less (`SharedMemoryPublic.h`)."""

import pybullet

RAYS, VERTICES, INDICES = 4096, 8192, 32768


def impose_limits(monkeypatch):
    """Make every larger call fail, in this process."""
    cast, create = pybullet.rayTestBatch, pybullet.createCollisionShape

    def limited_cast(starts, ends, **options):
        if len(starts) >= RAYS:
            raise pybullet.error("Number of rays exceed the maximum batch size.")
        return cast(starts, ends, **options)

    def limited_create(kind, **options):
        if len(options.get("vertices", ())) > VERTICES or len(options.get("indices", ())) > INDICES:
            raise pybullet.error("Number of vertices or indices exceeds the maximum.")
        return create(kind, **options)

    monkeypatch.setattr(pybullet, "rayTestBatch", limited_cast)
    monkeypatch.setattr(pybullet, "createCollisionShape", limited_create)
