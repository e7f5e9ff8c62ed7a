"""What the stages do besides, so that a later run can go on from this one."""
