"""The action graph: several actions of one rig, joined where pose and contact allow, as one clip."""
