"""MOMENTUM: optimal feedback on an abstract model of the body's momentum (Ye and Liu, 2010)."""
