"""The emulated LXMG1621."""
