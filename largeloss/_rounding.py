"""When two amounts count as equal."""

#: Two amounts that differ by less than this share are the same. So a claim that an index has
#: restated is still at its limit or its floor.
ROUNDING = 1e-9
