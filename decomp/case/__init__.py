"""Files to one validated, frozen `Case`."""
