"""tailstat's estimates beside those of evd, ismev and quantreg."""
