"""Where the keys of each kind of row start. The cover's own rows come before them all."""

SHARE_KEY, TAIL_KEY, BAND_KEY, LINK_KEY, BACKUP_KEY, CUT_KEY = (kind << 56 for kind in range(1, 7))
